"""From the TLS tables to contexts. Loading a configuration makes each once, so a bad file is told early."""

import ssl
from pathlib import Path
from typing import NoReturn

from config.errors import ConfigError, WrongKey
from config.files import read_text
from config.settings import ClientTls, ServerTls, Settings


def check_tls(settings: Settings) -> None:
    servers = {"gateway.tls": settings.gateway.tls, "gateway.http_tls": settings.gateway.http_tls}
    if settings.fix:
        servers["fix.tls"] = settings.fix.tls
    if settings.simulator:
        servers["simulator.tls"] = settings.simulator.tls
    key = ""
    try:
        for key in servers:
            server_context(servers[key])
        key = "venue.tls"
        client_context(settings.venue.tls)
        key = "cluster.tls"
        client_context(settings.cluster.tls if settings.cluster else None)
    except ConfigError as error:
        raise WrongKey(key, str(error)) from None


def server_context(tls: ServerTls | None) -> ssl.SSLContext | None:
    if tls is None:
        return None

    def refuse_to_prompt() -> NoReturn:
        raise ConfigError(f"{tls.key}: is encrypted; give the key without a passphrase")

    _trusting(tls.certificate)
    read_text(tls.key, 1)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.options |= ssl.OP_NO_RENEGOTIATION
    try:
        context.load_cert_chain(tls.certificate, tls.key, refuse_to_prompt)
    except OSError as error:
        cause = getattr(error, "reason", None) or "not PEM"
        raise ConfigError(f"{tls.key}: is not a usable private key for {tls.certificate} ({cause})") from None
    return context


def client_context(tls: ClientTls | None) -> ssl.SSLContext | None:
    if tls is None:
        return None
    context = _trusting(tls.ca_file) if tls.ca_file else ssl.create_default_context()
    # Python 3.13 turned both of these on. Many a private authority fails the strict checks of form.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


def _trusting(certificates: Path) -> ssl.SSLContext:
    read_text(certificates, 4)  # OpenSSL's errors do not name the file, and it would wait for ever on a pipe
    try:
        return ssl.create_default_context(cafile=certificates)
    except OSError:
        raise ConfigError(f"{certificates}: holds no PEM certificate") from None
