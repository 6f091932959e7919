"""The configuration that the gateway is measured with, and the orders that it is sent."""

import random
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

FIRM, TEAM, TRADER = "BNCH", "DESK", "BNCH0001"
USER, RISK_USER, PASSWORD = "BNCHUSR1", "BNCHRISK", "bench"
OTHER_USER, OTHER_TRADER = "BNCHUSR2", "BNCH0002"
CLEARING_USER = "CLEARING"
CLIENT = "CLIENT1"
HOME = "a"  # of every firm, in a cluster
CONFIGURATION, MARGINS = "sailgate.toml", "margins.csv"
GROUP = "FX"
INSTRUMENTS = [f"{number:04d}" for number in range(1, 11)]
REFERENCE_PRICE, TICK, MULTIPLIER = 20_000, 5, 10

# The trader's limits on an instrument. Those on the group, the team and the firm are multiples of them.
MAX_QUANTITY = 1000
MAX_VALUE = 100_000_000
MAX_POSITION = 100_000
COLLAR_PERCENT = 5
MAX_PER_SECOND = 1_000_000
SIZE_LIMITS = {
    "MaxOrderQuantity": MAX_QUANTITY,
    "MaxOrderNotionalValue": MAX_VALUE,
    "MaxTradedLong": MAX_POSITION,
    "MaxTradedShort": MAX_POSITION,
    "MaxExposedLong": MAX_POSITION,
    "MaxExposedShort": MAX_POSITION,
}


class Order(NamedTuple):
    instrument: str
    verb: str
    quantity: int
    price: int


class Crowd(NamedTuple):
    """The groups that are listed, and the firm's further users and teams, each with its traders; then further firms."""

    groups: Sequence[str]
    users: Mapping[str, list[str]]
    teams: Mapping[str, list[str]]
    firms: Mapping[str, Mapping[str, list[str]]] = {}  # the users of each, whose traders are one team


class Sheets(NamedTuple):
    instruments: str
    margins: str = ""


NO_CROWD = Crowd([GROUP], {}, {})
TOO_LARGE = Order(INSTRUMENTS[0], "B", MAX_QUANTITY + 1, REFERENCE_PRICE)
LARGEST = Order(INSTRUMENTS[0], "B", MAX_VALUE // (MULTIPLIER * REFERENCE_PRICE), REFERENCE_PRICE)
TOO_VALUABLE = LARGEST._replace(quantity=LARGEST.quantity + 1)
TOO_DEAR = Order(INSTRUMENTS[0], "B", 1, REFERENCE_PRICE * (100 + COLLAR_PERCENT) // 100 + TICK)


def orders(count: int, instruments: Sequence[str] = INSTRUMENTS) -> list[Order]:
    """Orders within every limit, the same in each run: a thousand different ones, over and over."""
    chance = random.Random(0)
    mix = [
        Order(
            chance.choice(instruments),
            chance.choice("BS"),
            chance.randint(1, 10),
            REFERENCE_PRICE + TICK * chance.randint(-20, 20),
        )
        for _ in range(1000)
    ]
    return [mix[number % len(mix)] for number in range(count)]


def instruments_sheet(instruments: Sequence[str], groups: Sequence[str]) -> str:
    header = "group,instrument,isin,name,product,submarket,underlying,underlying_type,expiry,"
    rows = [header + "multiplier,tick,currency,reference_price"]
    rows += [
        f"{group},{name},ZZ0000{group}{name},Future {name},future,MAIN,INDEX,index,2099-12-18,"
        f"{MULTIPLIER},{TICK},EUR,{REFERENCE_PRICE}"
        for group in groups
        for name in instruments
    ]
    return "\n".join(rows) + "\n"


def limits_sheet(instruments: Sequence[str] = INSTRUMENTS) -> str:
    """Every limit on outright orders, for the trader, its team and its firm, on the group and on each instrument."""
    rows = ["firm,team,trader,group,instrument,limit,value,reference"]
    for scale, who in enumerate([f"{FIRM},,{TRADER}", f"{FIRM},{TEAM},", f"{FIRM},,"], start=1):
        rows += [f"{who},{GROUP},,{limit},{value * scale * len(instruments)}," for limit, value in SIZE_LIMITS.items()]
        for instrument in instruments:
            scope = f"{who},{GROUP},{instrument}"
            rows += [f"{scope},{limit},{value * scale}," for limit, value in SIZE_LIMITS.items()]
            rows += [f"{scope},{side}LimitPrice,{COLLAR_PERCENT * scale},{REFERENCE_PRICE}" for side in ("High", "Low")]
    return "\n".join(rows) + "\n"


def write_configuration(
    folder: Path,
    port: int,
    http_port: int,
    venue_port: int,
    limits: str,
    sheets: Sheets,
    crowd: Crowd = NO_CROWD,
    gateway_settings: str = "",
    venue_settings: str = "",
    cluster_settings: str = "",
) -> Path:
    (folder / "instruments.csv").write_text(sheets.instruments)
    if sheets.margins:
        (folder / MARGINS).write_text(sheets.margins)
    margins = f'margins = "{MARGINS}"\n' if sheets.margins else ""
    (folder / "limits.csv").write_text(limits)
    path = folder / CONFIGURATION
    teams = ", ".join(f"{team} = {traders}" for team, traders in {TEAM: [TRADER, OTHER_TRADER], **crowd.teams}.items())
    users = "".join(
        f'    {{ id = "{user}", password = "{PASSWORD}", role = "trader", traders = {traders} }},\n'
        for people in (crowd.users, *crowd.firms.values())
        for user, traders in people.items()
    )
    home, cluster = (f'home = "{HOME}", ', f"\n[cluster]\n{cluster_settings}") if cluster_settings else ("", "")
    firms = "".join(
        f'    {{ id = "{firm}", {home}venue_user = "{firm}LINK", venue_password = "{PASSWORD}", '
        f"teams = {{ {TEAM} = {[trader for traders in people.values() for trader in traders]} }} }},\n"
        for firm, people in crowd.firms.items()
    )
    managed = [FIRM, *crowd.firms]
    path.write_text(f"""\
instruments = "instruments.csv"
limits = "limits.csv"
{margins}firms = [
    {{ id = "{FIRM}", {home}venue_user = "BNCHLINK", venue_password = "{PASSWORD}", teams = {{ {teams} }} }},
{firms}]
users = [
    {{ id = "{USER}", password = "{PASSWORD}", role = "trader", traders = ["{TRADER}"] }},
    {{ id = "{OTHER_USER}", password = "{PASSWORD}", role = "trader", traders = ["{OTHER_TRADER}"] }},
    {{ id = "{RISK_USER}", password = "{PASSWORD}", role = "risk", firms = {managed}, can_disable = true }},
    {{ id = "{CLEARING_USER}", password = "{PASSWORD}", role = "risk", firms = {managed} }},
{users}]

[gateway]
listen = "127.0.0.1:{port}"
http = "127.0.0.1:{http_port}"
data_dir = "data"
heartbeat_seconds = 3600  # the responder sends none
{gateway_settings}

[venue]
address = "127.0.0.1:{venue_port}"
currency = "EUR"
{venue_settings}
{cluster}""")
    return path
