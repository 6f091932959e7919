import socket

import pytest

from config import load
from gateway.launch import HOST, LaunchError, free_ports, launch, prepare, running_venue


def test_a_copy_keeps_the_market_and_shares_no_port_or_data(tmp_path):
    first = prepare(tmp_path / "first")
    text = first.config.read_text()
    first.config.write_text(text.replace('data_dir = "data"', f'data_dir = "{tmp_path}/precious"'))
    second = prepare(tmp_path / "second", first.config)
    original, copy = load(first.config), load(second.config)
    assert (copy.listing, copy.limits, copy.users) == (original.listing, original.limits, original.users)
    assert (original.gateway.data_dir, copy.gateway.data_dir) == (tmp_path / "precious", tmp_path / "second/data")
    addresses = (copy.gateway.listen, copy.gateway.http, copy.venue.address, copy.simulator.listen)
    ports = (second.gateway_port, second.http_port, second.venue_port, second.venue_port)
    assert [(address.host, address.port) for address in addresses] == [(HOST, port) for port in ports]


def test_a_configuration_is_never_overwritten_by_its_copy(tmp_path):
    with pytest.raises(ValueError, match="overwritten"):
        prepare(tmp_path, prepare(tmp_path).config)


def test_a_child_that_cannot_start_is_reported_with_its_log(tmp_path):
    site = prepare(tmp_path)
    (tmp_path / "instruments.csv").unlink()
    with pytest.raises(LaunchError, match=r"(?s)`sailgate exchange` ended .*instruments\.csv"), running_venue(site):
        pytest.fail("the venue cannot have started")


def test_a_child_that_dies_is_reported_and_the_other_is_stopped(tmp_path):
    with pytest.raises(LaunchError, match="`sailgate exchange` ended with status -9"), launch(tmp_path) as running:
        running.venue.process.kill()
        running.venue.process.wait()
    assert running.gateway.process.returncode == 0


def test_a_free_port_is_given_once_and_a_server_can_bind_it():
    ports = free_ports(500)  # among so many, the system's own choice would repeat one
    assert len(set(ports)) == len(ports)
    socket.create_server((HOST, ports[0])).close()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_saved_on_windows_are_copied(tmp_path, encoding):
    original = prepare(tmp_path / "first").config
    original.write_text("# café\n" + original.read_text(), encoding, newline="\r\n")
    assert load(prepare(tmp_path / "second", original).config).users == load(original).users
