"""The tables of sailgate.toml, as types. This module is not compiled: a compiled Struct loses its validation."""

import datetime
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct

from config.address import Address
from risk.model import Limit, Listing, Protection, Roster

Count = Annotated[int, Meta(ge=0)]
Role = Literal["trader", "risk", "viewer", "operator"]

SECRETS = ("password", "webhook", "routing_key", "secret")


class Table(Struct, frozen=True, forbid_unknown_fields=True):
    def __repr__(self) -> str:
        """Leaves secrets out, so that settings can be logged."""
        names = (name for name in self.__struct_fields__ if not any(secret in name for secret in SECRETS))
        shown = (f"{name}={getattr(self, name)!r}" for name in names)
        return f"{type(self).__name__}({', '.join(shown)})"


class ServerTls(Table, frozen=True):
    certificate: Path
    key: Path


class Fix(Table, frozen=True):
    listen: Address
    comp_id: str = "SAILGATE"
    tls: ServerTls | None = None


class ClientTls(Table, frozen=True):
    ca_file: Path | None = None
    server_name: str = ""


class Gateway(Table, frozen=True):
    listen: Address
    http: Address
    data_dir: Path
    heartbeat_seconds: Annotated[int, Meta(ge=1, le=3600)] = 30
    fsync: Literal["periodic", "batch"] = "periodic"
    keep_days: Annotated[int, Meta(ge=2, le=36_500)] = 40
    snapshot_megabytes: Annotated[int, Meta(ge=1, le=1_000_000)] = 64
    tls: ServerTls | None = None
    http_tls: ServerTls | None = None
    busy_poll: bool = False
    cpu: Count | None = None


class Venue(Table, frozen=True):
    address: Address
    currency: str
    market: str = ""
    timezone: str = "UTC"
    group_position: Literal["net", "per_side"] = "net"
    protection: Protection = Protection()
    heartbeat_seconds: Annotated[int, Meta(ge=1, le=3600)] | None = None
    tls: ClientTls | None = None
    widest_book_percent: Decimal = Decimal(10)
    filter_amounts: Literal["notional", "premium"] = "notional"
    dialect: str = "sailgate"
    version: str = "S1"
    fed_price_seconds: Annotated[int, Meta(ge=1, le=86_400)] = 10


class DatedRate(Table, frozen=True):
    rate: Decimal
    date: datetime.date


class MaxAge(Table, frozen=True):
    """In weekdays before the trading day."""

    reference_price: Annotated[int, Meta(ge=0, le=3650)] | None = None
    rate: Annotated[int, Meta(ge=0, le=3650)] | None = None
    margin: Annotated[int, Meta(ge=0, le=3650)] | None = None


class Ratios(Table, frozen=True):
    """The largest order-to-trade ratios, and the number of orders from which they apply."""

    max_count: Annotated[int, Meta(ge=1, le=999_999_999_999)] | None = None
    max_volume: Annotated[int, Meta(ge=1, le=999_999_999_999)] | None = None
    floor: Annotated[int, Meta(ge=0, le=999_999_999)] | None = None
    warning_floor_percent: Annotated[int, Meta(ge=0, le=100)] | None = None


class RatiosByRole(Ratios, frozen=True):
    market_maker: Ratios = Ratios()


class Otr(RatiosByRole, frozen=True):
    submarkets: dict[str, RatiosByRole] = {}
    groups: dict[str, RatiosByRole] = {}


class Reports(Table, frozen=True):
    sftp: Address | None = None
    ftp: Address | None = None
    ftp_passive_ports: tuple[int, ...] | None = None
    ftp_passive_address: str = ""

    def listeners(self) -> dict[str, Address]:
        return {name: address for name, address in (("sftp", self.sftp), ("ftp", self.ftp)) if address}


class Alerts(Table, frozen=True):
    webhook: str = ""
    webhook_env: str = ""
    webhook_file: Path | None = None
    usage_percent: Annotated[int, Meta(ge=1, le=100)] = 90
    format: Literal["sailgate", "alertmanager", "pagerduty", "teams", "slack"] = "sailgate"
    routing_key: str = ""
    routing_key_env: str = ""
    routing_key_file: Path | None = None
    venue_opens: str = "09:00"


class Sso(Table, frozen=True):
    issuer: str
    client_id: str
    console_url: str
    client_secret: str = ""
    client_secret_env: str = ""
    client_secret_file: Path | None = None
    claim: str = "sub"
    scopes: tuple[str, ...] = ()
    ca_file: Path | None = None


class Cluster(Table, frozen=True):
    node: str
    nodes: tuple[str, ...]
    servers: tuple[Address, ...]
    name: str = "sailgate"
    lease_ms: Annotated[int, Meta(ge=1000, le=60_000)] = 2000
    replication: Literal["behind", "wait"] = "behind"
    user: str = ""
    password: str = ""
    password_env: str = ""
    password_file: Path | None = None
    tls: ClientTls | None = None


class Firm(Table, frozen=True):
    id: str
    venue_user: str
    venue_password: str = ""
    venue_password_env: str = ""
    venue_password_file: Path | None = None
    member_code: str = ""
    market_maker_groups: tuple[str, ...] = ()
    teams: dict[str, tuple[str, ...]] = {}
    ptv: bool = True
    require_limits: bool = False
    report_password: str = ""
    report_password_hash: str = ""
    report_password_env: str = ""
    report_password_file: Path | None = None
    report_addresses: tuple[str, ...] | None = None
    four_eyes: bool | Literal["all"] = False
    home: str = ""  # the node that serves it first
    market_maker_traders: tuple[str, ...] = ()
    market_maker_accounts: tuple[str, ...] = ()


class User(Table, frozen=True):
    id: str
    role: Role
    password: str = ""
    password_hash: str = ""
    password_env: str = ""
    password_file: Path | None = None
    allowed_addresses: tuple[str, ...] | None = None
    traders: tuple[str, ...] = ()
    firms: tuple[str, ...] = ()
    can_disable: bool = False
    desk: str = ""
    accounts: tuple[str, ...] | None = None
    sets_own_checks: bool = False
    console_password: str = ""
    console_password_hash: str = ""
    console_password_env: str = ""
    console_password_file: Path | None = None
    sso_name: str = ""  # what the provider gives in the claim `sso.claim`
    os_user: str = ""  # its account on the gateway's host
    cancel_on_disconnect: bool = False  # its orders, when its FIX connection ends


class Login(Table, frozen=True):
    """A user of the simulated venue that bypasses the gateway."""

    id: str
    firm: str
    password: str = ""
    password_hash: str = ""
    password_env: str = ""
    password_file: Path | None = None
    operator: bool = False


class Simulator(Table, frozen=True):
    listen: Address
    logins: list[Login] = []
    tls: ServerTls | None = None
    seed: Count = 0  # of what it does at random, in a real venue's dialect


class Settings(Table, frozen=True):
    """The whole file, before its sheets are read."""

    instruments: Path
    gateway: Gateway
    venue: Venue
    firms: list[Firm]
    users: list[User]
    limits: Path | None = None
    fx: dict[str, Decimal | DatedRate] = {}
    max_age: MaxAge = MaxAge()
    otr: Otr | None = None
    simulator: Simulator | None = None
    reports: Reports = Reports()
    alerts: Alerts = Alerts()
    cluster: Cluster | None = None

    def rates(self) -> dict[str, Decimal]:
        return {currency: each.rate if isinstance(each, DatedRate) else each for currency, each in self.fx.items()}

    margins: Path | None = None
    sso: Sso | None = None
    fix: Fix | None = None


class Config(Struct, frozen=True):
    """A checked configuration, with the contents of its sheets."""

    path: Path
    gateway: Gateway
    venue: Venue
    firms: list[Firm]
    users: list[User]
    simulator: Simulator | None
    otr: Otr | None
    listing: Listing
    rosters: dict[str, Roster]
    limits: list[Limit]
    reports: Reports = Reports()
    alerts: Alerts = Alerts()
    cluster: Cluster | None = None
    sso: Sso | None = None
    fix: Fix | None = None

    @property
    def venue_heartbeat_seconds(self) -> int:
        return self.venue.heartbeat_seconds or self.gateway.heartbeat_seconds

    def __repr__(self) -> str:
        return f"<Config of {self.path}>"
