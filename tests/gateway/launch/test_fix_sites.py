import trustme

from config import load
from gateway.launch import prepare


def test_a_site_takes_fix_only_on_request_and_each_copy_has_a_port_of_its_own(tmp_path):
    plain, first = prepare(tmp_path / "plain"), prepare(tmp_path / "first", fix=True)
    copy = prepare(tmp_path / "copy", first.config)
    assert (plain.fix_port, load(plain.config).fix) == (0, None)
    assert load(first.config).fix.listen.port == first.fix_port != copy.fix_port == load(copy.config).fix.listen.port


def test_a_copy_names_the_certificate_where_it_is(tmp_path):
    config = prepare(tmp_path, fix=True).config
    issued = trustme.CA().issue_cert("localhost")
    issued.cert_chain_pems[0].write_to_path(tmp_path / "fix.pem")
    issued.private_key_pem.write_to_path(tmp_path / "fix.key")
    config.write_text(config.read_text() + '[fix.tls]\ncertificate = "fix.pem"\nkey = "fix.key"\n')
    assert load(prepare(tmp_path / "copy", config).config).fix.tls == load(config).fix.tls
