"""Whether a limit means anything, and when two limits are the same one."""

from decimal import Decimal
from operator import attrgetter
from typing import Final

from protocol import codes
from risk.catalog import Catalog
from risk.counters import SPREADS
from risk.hours import spans_in
from risk.kinds import KINDS
from risk.model import AMOUNT_DECIMALS, Limit, Listing, Roster
from risk.people import FIRM, LEVEL_NAMES, People, entity_of
from risk.terms import COUNT, FILTER, FLAG, PERCENTAGE, PRICE, PTV, KindTerms

MOST_DIGITS: Final = 15  # of an amount on the wire
LARGEST: Final = Decimal(10**MOST_DIGITS - 1)
ACCOUNT_WIDTH: Final = 12
LONGEST_WINDOW_MS: Final = 366 * 86_400_000
SMALLEST: Final = Decimal(1).scaleb(-AMOUNT_DECIMALS)
LARGEST_PERCENTAGE: Final = Decimal("99.99")
OPTIONAL_COLUMNS: Final = [
    "team", "trader", "user", "client", "submarket", "product", "instrument", "reference", "per", "mode", "side",
    "order_type", "from_price", "to_price", "underlying", "hours",
]  # fmt: skip
CHOICES: Final[dict[str, tuple[str, ...]]] = {
    "product": ("future", "option", "strategy"),
    "side": ("long", "short"),
    "order_type": ("regular", "committed"),
}

Key = tuple[object, ...]
_place: Final = attrgetter(
    "firm", "manager", "kind", "team", "trader", "user", "client", "submarket", "product", "group", "instrument",
    "per_ms", "side", "order_type", "from_price", "to_price", "watch", "kills",
)  # fmt: skip


def slot(limit: Limit) -> Key:
    """What a limit shares with its replacement and with its override."""
    mode: str = limit.mode
    kind = KINDS.get(limit.kind) if mode else None
    # Stored ids are made of this shape, and no kind takes both an underlying and a mode.
    return _place(limit), limit.underlying or (mode if kind is not None and kind.has_row_per_mode else "")


def identity(limit: Limit) -> Key:
    return slot(limit), limit.expires is None


class Fault:
    def __init__(self, code: int, column: str, text: str) -> None:
        self.code: Final = code
        self.column: Final = column
        self.text: Final = text


class Validator:
    def __init__(self, listing: Listing, rosters: dict[str, Roster], catalog: Catalog | None = None) -> None:
        self._catalog: Final = catalog or Catalog(listing)
        self._rosters: Final = rosters
        self._people: Final = {firm: People(roster) for firm, roster in rosters.items()}

    def fault(self, limit: Limit) -> Fault | None:
        fault = self.unknown_name(limit)
        if fault is not None:
            return fault
        kind = KINDS.get(limit.kind)
        if kind is None:
            return Fault(codes.INVALID_LIMIT, "limit", f"unknown limit {limit.kind!r}")
        if kind.family == PTV and not self._rosters[limit.firm].ptv:
            return Fault(codes.PTV_DISABLED, "limit", f"firm {limit.firm} has ptv = false")
        return (
            self._misplaced(kind, limit) or malformed(limit) or _wrong_column(kind, limit) or _wrong_value(kind, limit)
        )

    def unknown_name(self, limit: Limit) -> Fault | None:
        people, catalog = self._people.get(limit.firm), self._catalog
        if people is None:
            return Fault(codes.UNKNOWN_ENTITY, "firm", f"unknown firm {limit.firm!r}")
        entity = entity_of(limit)
        level = LEVEL_NAMES[entity[0]]
        if bool(limit.team) + bool(limit.trader) + bool(limit.user) > 1:
            return Fault(codes.INVALID_LIMIT, level, "name only one of team, trader and user")
        if entity not in people.entities:
            return Fault(codes.UNKNOWN_ENTITY, level, f"firm {limit.firm} has no {level} {entity[1:]!r}")
        if (limit.group or limit.instrument) and limit.group not in catalog.groups:
            text = f"unknown group {limit.group!r}" if limit.group else "an instrument needs its group"
            return Fault(codes.UNKNOWN_GROUP, "group", text)
        if limit.instrument and limit.group + limit.instrument not in catalog.series:
            text = f"group {limit.group} has no instrument {limit.instrument!r}"
            return Fault(codes.UNKNOWN_INSTRUMENT, "instrument", text)
        if limit.submarket and limit.submarket not in catalog.submarkets:
            return Fault(codes.UNKNOWN_GROUP, "submarket", f"unknown submarket {limit.submarket!r}")
        if limit.underlying and limit.underlying not in catalog.group_of_underlying:
            return Fault(codes.UNKNOWN_GROUP, "underlying", f"unknown underlying {limit.underlying!r}")
        if limit.group and (limit.product or limit.submarket) and not self._covers_anything(limit):
            column = "product" if limit.product else "submarket"
            return Fault(
                codes.INVALID_LIMIT, column, f"no instrument of {limit.group}{limit.instrument} has this {column}"
            )
        return None

    def _covers_anything(self, limit: Limit) -> bool:
        group = self._catalog.groups[limit.group]
        has_product = not limit.product or limit.product in group.products
        return has_product and (not limit.submarket or limit.submarket in group.submarkets)

    def _misplaced(self, kind: KindTerms, limit: Limit) -> Fault | None:
        """The PTV guides' 32xx, and their like."""
        group = self._catalog.groups.get(limit.group)
        if kind.is_of_outrights and (limit.product == "strategy" or (group is not None and group.is_strategy)):
            column = "product" if limit.product else "group"
            return Fault(codes.INVALID_LIMIT, column, f"{kind.name} is set on the legs of strategies, not on them")
        if kind.family != PTV:
            return None
        is_spread = kind.measure in SPREADS
        if is_spread and limit.instrument:
            code, column = codes.SPREADS_ON_INSTRUMENT, "instrument"
        elif group is not None and group.is_strategy:
            code, column = codes.LIMIT_ON_STRATEGY, "group"
        elif kind.unit == PRICE and not limit.instrument and not (limit.daily_reference and limit.group):
            code, column = codes.PRICE_LIMIT_ON_GROUP, "instrument"
        elif is_spread and group is not None and not group.is_rate:
            code, column = codes.SPREADS_NEED_RATE_GROUP, "group"
        else:
            return None
        return Fault(code, column, codes.MEANINGS[code])


def caution(limit: Limit) -> str:
    """What a valid limit does that its owner may not expect."""
    return KINDS[limit.kind].cautions.get(limit.mode, "") if limit.mode else ""


def is_too_fine(limit: Limit) -> bool:
    decimals = KINDS[limit.kind].usual_decimals
    return decimals is not None and limit.value.scaleb(decimals) % 1 != 0


def cautions(limit: Limit, roster: Roster) -> list[str]:
    """The same, and what it leaves open. Any trader may quote, whatever its firm's role."""
    kind, found = KINDS[limit.kind], [caution(limit)]
    if is_too_fine(limit):
        usual = f"has at most {kind.usual_decimals} decimals" if kind.usual_decimals else "is a whole number"
        found.append(f"{kind.name} {usual} in the exchange's guide: a finer value is applied as it is written")
    if kind.for_quotes:
        needs_ptv = not roster.ptv and KINDS[kind.for_quotes.split()[0]].family == PTV
        found.append(
            f"{kind.name} does not cover quotes: for those, set {'MaxMargin' if needs_ptv else kind.for_quotes}"
        )
    return [text for text in found if text]


def _wrong_column(kind: KindTerms, limit: Limit) -> Fault | None:
    # In the order of OPTIONAL_COLUMNS.
    filled = [
        bool(limit.team), bool(limit.trader), bool(limit.user), bool(limit.client), bool(limit.submarket),
        bool(limit.product), bool(limit.instrument), limit.daily_reference or limit.reference is not None,
        limit.per_ms != 0, bool(limit.mode), bool(limit.side), bool(limit.order_type), limit.from_price is not None,
        limit.to_price is not None, bool(limit.underlying), bool(limit.hours),
    ]  # fmt: skip
    for index, column in enumerate(OPTIONAL_COLUMNS):
        if filled[index] and column not in kind.takes:
            return Fault(codes.INVALID_LIMIT, column, f"{kind.name} takes no {column}")
    for column in kind.needs:
        if not filled[OPTIONAL_COLUMNS.index(column)]:
            choices = f": {', '.join(kind.modes)}" if column == "mode" else ""
            return Fault(codes.INVALID_LIMIT, column, f"{kind.name} needs its {column}{choices}")
    if limit.group and (limit.underlying or limit.product) and "underlying" in kind.takes:
        return Fault(codes.INVALID_LIMIT, "group", f"{kind.name} takes a group, or else an underlying and a product")
    if limit.kills and (limit.watch or not kind.may_kill):
        return Fault(codes.INVALID_LIMIT, "action", f"{kind.name} cannot kill" + (" and watch" if limit.watch else ""))
    if limit.kills and limit.client and entity_of(limit) != FIRM:
        return Fault(codes.INVALID_LIMIT, "client", "a client is killed across its firm: name no team, trader or user")
    if kind.family == FILTER and limit.team and limit.client:
        return Fault(
            codes.INVALID_LIMIT, "client", "a filter is set on a client, or on a trader's client, not a team's"
        )
    return _wrong_choice(kind, limit) if limit.mode or limit.product or limit.side or limit.order_type else None


def _wrong_choice(kind: KindTerms, limit: Limit) -> Fault | None:
    for column, choices in [*CHOICES.items(), ("mode", kind.modes)]:
        choice = getattr(limit, column)
        if choice and choice not in choices:
            return Fault(codes.INVALID_LIMIT, column, f"{choice!r} is not one of {', '.join(choices)}")
    if limit.from_price is not None and limit.to_price is not None and limit.from_price >= limit.to_price:
        return Fault(codes.INVALID_LIMIT, "to_price", "must be above from_price")
    return None


def malformed(limit: Limit) -> Fault | None:
    """What no limit may hold, and what would make it unsafe to compare or to store."""
    if limit.client and not is_account(limit.client):
        return Fault(codes.INVALID_LIMIT, "client", f"must be 1 to {ACCOUNT_WIDTH} printable ASCII characters")
    if not 0 <= limit.per_ms <= LONGEST_WINDOW_MS:
        return Fault(codes.INVALID_LIMIT, "per", "must be above zero, and at most a year")
    if limit.hours:
        try:
            spans_in(limit.hours)
        except ValueError as error:
            return Fault(codes.INVALID_LIMIT, "hours", str(error))
    return (
        _out_of_range("value", limit.value)
        or _out_of_range("reference", limit.reference)
        or _out_of_range("from_price", limit.from_price)
        or _out_of_range("to_price", limit.to_price)
    )


def is_account(text: str) -> bool:
    return 0 < len(text) <= ACCOUNT_WIDTH and text.isascii() and text.isprintable() and not text.endswith(" ")


def _out_of_range(column: str, number: Decimal | None) -> Fault | None:
    if number is None:
        return None
    # Most are small whole numbers, and decimal arithmetic is slow.
    digits = str(number)
    if digits.isdigit() and len(digits) <= MOST_DIGITS:
        return None
    if number.is_finite() and -MOST_DIGITS * 2 < number.adjusted() < MOST_DIGITS and not number % SMALLEST:
        return None
    text = f"{digits[:40]} must have at most {MOST_DIGITS} digits before the point and {AMOUNT_DECIMALS} after it"
    return Fault(codes.INVALID_LIMIT, column, text)


def _wrong_value(kind: KindTerms, limit: Limit) -> Fault | None:
    if kind.unit not in (PERCENTAGE, FLAG) and str(limit.value).isdigit():
        return None
    if limit.value < 0 and not kind.is_price(limit):
        return Fault(codes.INVALID_LIMIT, "value", f"{kind.name} cannot be negative")
    if kind.unit == PERCENTAGE and limit.value > LARGEST_PERCENTAGE:
        return Fault(codes.INVALID_LIMIT, "value", f"{kind.name} is a percentage from 0 to {LARGEST_PERCENTAGE}")
    if kind.unit == FLAG and limit.value not in (0, 1):
        return Fault(codes.INVALID_LIMIT, "value", f"{kind.name} is 1 for on or 0 for off")
    if kind.unit == COUNT and limit.value % 1:
        return Fault(codes.INVALID_LIMIT, "value", f"{kind.name} must be a whole number, not {limit.value}")
    return None
