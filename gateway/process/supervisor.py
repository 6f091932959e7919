"""The order process's children, and what each is told."""

import socket

from msgspec.structs import replace

from config import Config
from config.settings import Fix
from gateway.backoffice.settings import ReportLogin, Settings
from gateway.fix.settings import Settings as FixSettings
from gateway.net.listening import listen
from gateway.process.child import (
    RESTART_SECONDS as RESTART_SECONDS,
    STOP_SECONDS as STOP_SECONDS,
    Child,
    Update as Update,
    log as log,
)


def _report_listeners(config: Config) -> dict[str, socket.socket]:
    addresses = config.reports.listeners()
    return {name: listen(address, f"{config.path}: reports.{name}") for name, address in addresses.items()}


def _report_logins(config: Config) -> tuple[ReportLogin, ...]:
    return tuple(
        ReportLogin(
            firm.id, firm.member_code or firm.id, firm.report_password, firm.report_password_hash, firm.report_addresses
        )
        for firm in config.firms
        if firm.report_password or firm.report_password_hash
    )


def _reloaded(settings: Settings, config: Config) -> Settings:
    """With all that can change while the back office runs, but for the listing."""
    return replace(
        settings,
        report_logins=_report_logins(config),
        managers=tuple(user for user in config.users if user.role != "trader"),
        rosters=config.rosters,
        alerts=config.alerts,
        sso=config.sso,
        has_fix=config.fix is not None,
    )


class BackOffice(Child):
    def __init__(self, config: Config, listing: bytes, http: socket.socket) -> None:
        reports = _report_listeners(config)
        super().__init__("the back office", "gateway.backoffice", [http, *reports.values()], (config, listing))
        ports = config.reports.ftp_passive_ports
        tls = config.gateway.http_tls
        self._settings = Settings(
            data_dir=str(config.gateway.data_dir.resolve()),
            http_descriptor=http.fileno(),
            keep_days=config.gateway.keep_days,
            snapshot_megabytes=config.gateway.snapshot_megabytes,
            tls_files=(str(tls.certificate), str(tls.key)) if tls else None,
            report_descriptors={name: listener.fileno() for name, listener in reports.items()},
            ftp_passive_ports=(ports[0], ports[1]) if ports else None,
            ftp_passive_address=config.reports.ftp_passive_address,
        )

    def settings(self, config: Config) -> Settings:
        return _reloaded(self._settings, config)


class Translator(Child):
    def __init__(self, config: Config, listing: bytes, fix: Fix) -> None:
        listener = listen(fix.listen, f"{config.path}: fix.listen")
        super().__init__("the FIX translator", "gateway.fix", [listener], (config, listing))
        self._settings = FixSettings(
            data_dir=str(config.gateway.data_dir.resolve()),
            descriptor=listener.fileno(),
            comp_id=fix.comp_id,
            tls=fix.tls,
            node=config.cluster.node if config.cluster else "",
        )

    def settings(self, config: Config) -> FixSettings:
        return replace(self._settings, users=tuple(user for user in config.users if user.role != "operator"))
