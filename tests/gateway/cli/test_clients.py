import asyncio
import ssl
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import trustme

from gateway.cli import main
from gateway.cli.showing import print_json, print_table, say
from gateway.launch import HOST, free_ports
from protocol.client import Client
from protocol.errors import Refused
from protocol.requests import Clearing


def test_a_limit_is_set_replaced_raised_and_removed(sailgate, enter):
    where = "--trader KITE0001 --group NX"
    assert sailgate(f"limits set KITE MaxOrderQuantity 9 {where}").out == "added\n"
    assert "it was 9" in sailgate(f"limits set KITE maxorderquantity 5 {where}").out
    with pytest.raises(Refused):
        enter(6)
    question = "explain KITE KITE0001 NX0001 --quantity 6 --price 8190"
    assert "would be refused, 3110" in sailgate(question, status=1).out
    sailgate(f"limits raise KITE MaxOrderQuantity 7 {where} --reason roll")
    assert "it would pass" in sailgate(question).out
    assert "expires=" in sailgate("limits list KITE --trader KITE0001").out
    assert "An override of 7 holds until" in sailgate(f"limits set KITE MaxOrderQuantity 5 {where} --note low").out
    assert "it was 7" in sailgate(f"limits remove KITE MaxOrderQuantity {where} --temporary").out
    assert "it was 5" in sailgate(f"limits remove KITE MaxOrderQuantity {where}").out
    assert sailgate("limits list KITE --trader KITE0001 --json")["total"] == 0
    assert "another owner's" in sailgate("limits remove KITE MaxOrderQuantity --group NX", status=1).err


def test_an_import_is_previewed_until_yes_and_an_export_imports_unchanged(sailgate, tmp_path):
    sheet = tmp_path / "new.csv"
    sheet.write_text("firm,trader,group,limit,value\nKITE,KITE0003,ON,MaxOrderQuantity,77\n")
    assert "1 added" in sailgate("limits import KITE", sheet).out
    assert "77" not in sailgate("limits export KITE").out
    sailgate("limits import KITE --yes", sheet)
    assert "MaxOrderQuantity,77" in sailgate("limits export KITE").out
    sailgate("limits export KITE --output", tmp_path / "out.xlsx")
    preview = sailgate("limits import KITE --json --replace", tmp_path / "out.xlsx")
    assert (preview["changes"], preview["unchanged"] > 0) == ([], True)
    sheet.write_text("firm,limit,value\nKITE,MaxOrderQuantity,many\n")
    assert sailgate("limits import KITE --yes", sheet, status=1).err.count("row 2, column value") == 1


def test_a_loosening_awaits_a_second_person(sailgate):
    sailgate("limits set WREN MaxOrderQuantity 5 --group NO --user WRENONE")
    for verdict, value in (("decline", 8), ("approve", 9)):
        sailgate(f"limits set WREN MaxOrderQuantity {value} --group NO --user WRENONE", status=3)
        [approval] = sailgate("approvals list --json --user WRENTWO")
        assert "asked by WRENONE" in sailgate("approvals list --user WRENTWO").out
        sailgate(f"approvals approve WREN {approval['id']} --user WRENONE", status=1)
        sailgate(f"approvals {verdict} WREN {approval['id']} --user WRENTWO")
    assert "MaxOrderQuantity,9," in sailgate("limits export WREN --user WRENONE").out


def test_a_suspension_lasts_until_resumed(sailgate, enter):
    sailgate("limits set KITE MaxOrderSize 2 --client SLOW")
    sailgate("limits suspend KITE --client SLOW")
    assert "client SLOW" in sailgate("status").out
    enter(3, account="SLOW")
    sailgate("limits resume KITE --client SLOW")
    with pytest.raises(Refused, match="3140"):
        enter(3, account="SLOW")
    assert "no guard" in sailgate("limits clear KITE --client SLOW", status=1).err


def test_readings_show_an_open_order(sailgate, enter):
    order = enter(90, "KITE0002", "SEEN")
    assert order.order_id in sailgate("orders KITE --client SEEN").out
    assert "SEEN" in sailgate("positions KITE --trader KITE0002").out
    assert "MaxExposedLong" in sailgate("usage KITE --team INDEX").out
    assert "NX0001" in sailgate("ratios KITE").out
    assert [firm["id"] for firm in sailgate("status --json")["firms"]] == ["KITE"]
    assert sailgate("orders WREN", status=1).out == ""


def test_the_password_file_wins_and_no_proxy_is_used(sailgate, monkeypatch, tmp_path):
    monkeypatch.setenv("http_proxy", f"http://{HOST}:{free_ports(1)[0]}")
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.setenv("SAILGATE_PASSWORD", "wrong")
    assert sailgate("status", status=1).out == ""
    (tmp_path / "password").write_text("demo\n")
    assert "KITE" in sailgate("status --password-file", tmp_path / "password").out


def test_an_address_that_is_wrong_or_silent_is_told(sailgate):
    assert "did not answer" in sailgate(f"status --url http://{HOST}:{free_ports(1)[0]}", status=5).err
    assert "secret" not in sailgate(f"status --url http://me:secret@{HOST}:1", status=1).err


@pytest.mark.parametrize("wrong", [["--trader", ""], ["--client", " "], ["--password", "demo"]])
def test_a_blank_name_is_not_the_whole_firm_and_a_password_is_no_argument(wrong):
    with pytest.raises(SystemExit, match="2"):
        main(["kill", "KITE", "--yes", *wrong])


def test_no_text_can_drive_the_terminal(capsys):
    text = "a\x1b[2J\x9b\u202e\r\nb"
    print_table([{"account": text}])
    say(text)
    print_json(text)
    lines = capsys.readouterr().out.split("\n")
    assert len(lines) == 5
    assert all(line.isprintable() for line in lines)


def test_a_tripped_guard_is_cleared(sailgate, site):
    async def trade(times):
        async with (
            await Client.connect(HOST, site.gateway_port, "KITERATE", "demo", trader="KITE0003") as trader,
            await Client.connect(HOST, site.venue_port, "THECROWD", "demo", trader="CRWD0001") as market,
        ):
            for _ in range(times):
                await market.enter("ON0001", "S", 1, 97)
                await trader.enter("ON0001", "B", 1, 97, clearing=Clearing("BUSY"))
                await trader.next_notice()

    sailgate("limits set KITE MaxExecutions 1 --per 5m --client BUSY")
    with pytest.raises(Refused, match="3162"):
        asyncio.run(trade(3))
    assert sailgate("limits clear KITE --client BUSY").out == "cleared\n"
    asyncio.run(trade(1))


def test_a_password_goes_only_to_a_trusted_server(sailgate, tmp_path):
    asked = []

    class Refusing(BaseHTTPRequestHandler):
        def do_POST(self):
            asked.append(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_error(401)

    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(HOST).configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with HTTPServer((HOST, 0), Refusing) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            command = f"status --url https://{HOST}:{server.server_port}"
            assert "is not trusted" in sailgate(command, status=1).err
            assert asked == []
            assert "status 401" in sailgate(command, "--ca-file", tmp_path / "ca.pem", status=1).err
            assert len(asked) == 1
        finally:
            server.shutdown()


@pytest.mark.parametrize(
    ("limit", "value", "shown"),
    [
        ("SmaMaxLong --trading-user KITEALGO --underlying NORTH40 --product future", ["9000"], "NORTH40 future"),
        ("TradingHours --client LATE", ["1", "--hours", "Mon-Fri 09:00-17:30"], "hours=Mon-Fri 09:00-17:30"),
    ],
)
def test_a_limit_on_an_underlying_or_on_hours_is_set_found_and_removed(sailgate, limit, value, shown):
    kind, _, place = limit.partition(" ")
    sailgate(f"limits set KITE {kind}", *value, *place.split())
    assert shown in sailgate("limits list KITE --search", shown.rpartition("=")[2]).out
    sailgate(f"limits remove KITE {limit}")
