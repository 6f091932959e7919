"""Which certificates are trusted, which must not depend on the version of Python."""

import asyncio
import ssl
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from config.settings import ClientTls, ServerTls
from config.tls import client_context, server_context
from protocol.client import Client
from protocol.errors import ConnectionLost, TechnicalError
from protocol.frames import frame
from protocol.layouts import build

HOST = "127.0.0.1"


class Certificate:
    """With no key usage and no key identifiers, as a short `openssl` recipe makes one."""

    def __init__(self, name, issuer=None, host=None, days=1):
        self.key, self.name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string(f"CN={name}")
        issuer, now = issuer or self, datetime.now(UTC)
        builder = x509.CertificateBuilder(
            issuer.name, self.name, self.key.public_key(), 1, now - timedelta(days=9), now + timedelta(days=days)
        )
        extension = x509.BasicConstraints(ca=True, path_length=None)
        if host:
            extension = x509.SubjectAlternativeName([x509.IPAddress(ip_address(host))])
        signed = builder.add_extension(extension, critical=False).sign(issuer.key, hashes.SHA256())
        self.pem = signed.public_bytes(Encoding.PEM)


@pytest.fixture
def log_on(tmp_path):
    """Logs on to a server that refuses everyone, with TE, once the handshake is over."""

    async def refuse(reader, writer):
        await reader.read(1)
        writer.write(frame(build("TE", last_sequence=0, code=1, position=0)))
        writer.close()

    async def log_on(served, trusted, more_flags=0):
        files = ServerTls(tmp_path / "server.pem", tmp_path / "server.key")
        files.certificate.write_bytes(served.pem)
        files.key.write_bytes(served.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
        (tmp_path / "ca.pem").write_bytes(trusted.pem)
        context = client_context(ClientTls(tmp_path / "ca.pem"))
        context.verify_flags |= more_flags
        server = await asyncio.start_server(refuse, HOST, 0, ssl=server_context(files))
        try:
            await Client.connect(*server.sockets[0].getsockname(), "USER0001", "secret", ssl=context)
        finally:
            server.close()

    return log_on


async def test_an_authority_that_fails_the_strict_checks_of_form_is_trusted(log_on):
    root = Certificate("root")
    served = Certificate("venue", root, HOST)
    with pytest.raises(TechnicalError):
        await log_on(served, root)
    with pytest.raises(ConnectionLost, match="certificate verify failed"):
        await log_on(served, root, ssl.VERIFY_X509_STRICT)


@pytest.mark.parametrize("trusted", ["intermediate", "own"])
async def test_what_the_file_holds_is_trusted_without_its_root(log_on, trusted):
    intermediate = Certificate("intermediate", Certificate("root"))
    served = Certificate("venue", intermediate, HOST)
    with pytest.raises(TechnicalError):
        await log_on(served, served if trusted == "own" else intermediate)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"days": -1}, "has expired"),
        ({"host": "127.0.0.2"}, "IP address mismatch"),
        ({"issuer": Certificate("stranger")}, "unable to get local issuer"),
    ],
)
async def test_a_certificate_that_is_refused_has_its_cause_named(log_on, fault, cause):
    root = Certificate("root")
    with pytest.raises(ConnectionLost, match=cause):
        await log_on(Certificate("venue", **{"issuer": root, "host": HOST} | fault), root)


def test_the_systems_authorities_are_checked_in_the_same_way():
    flags = client_context(ClientTls()).verify_flags
    assert flags == ssl.VERIFY_X509_TRUSTED_FIRST | ssl.VERIFY_X509_PARTIAL_CHAIN
