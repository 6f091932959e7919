"""Limits from peaks."""

from decimal import Decimal

from msgspec.structs import replace

from gateway.whatif.peaks import Finding, direction, is_price, loosest
from protocol.prices import plain
from risk.catalog import Catalog
from risk.flows import ON_BOOK
from risk.kinds import KINDS
from risk.model import AMOUNT_DECIMALS, Limit, Roster
from risk.terms import COUNT, MONEY
from risk.validation import LARGEST

HEADROOM_PERCENT = 25
PRICE_HEADROOM_PERCENT = 1
HEADROOM = (
    f"Proposed limits are the peak plus {HEADROOM_PERCENT}%, rounded up. "
    f"A fixed price limit lies {PRICE_HEADROOM_PERCENT}% beyond the furthest price."
)
WITHOUT_REFUSED = " Peaks leave out what the real day refused."
# A sheet has no other place for the caveat.
NOTE = "Peak plus headroom, in a replay whose later fills are those of the real day"


def probes(limits: list[Limit], catalog: Catalog, roster: Roster) -> list[Limit]:
    """Rows that refuse nothing, to measure each basic PTV limit that the firm lacks on a group."""
    present = {(limit.kind, limit.group) for limit in limits if not (limit.team or limit.trader or limit.instrument)}
    basic = [kind.name for kind in sorted(KINDS.values(), key=lambda each: each.proposed) if kind.proposed]
    return [
        Limit(roster.id, kind, LARGEST, group=group.id, watch=True)
        for group in catalog.groups.values()
        for kind in basic
        if roster.ptv and not group.is_strategy and not present & {(kind, ""), (kind, group.id)}
    ]


def money_probes(catalog: Catalog, roster: Roster) -> dict[str, Limit]:
    """The same for the firm's whole book, by the name of the peak."""
    kinds = [each for each in KINDS.values() if each.peak and (catalog.spread_margins or not each.needs_margins)]
    return {kind.peak: Limit(roster.id, kind.name, LARGEST, manager="the day's peak", watch=True) for kind in kinds}


def value_for(limit: Limit, peak: int) -> Decimal:
    kind = KINDS[limit.kind]
    percent = PRICE_HEADROOM_PERCENT if is_price(limit) else HEADROOM_PERCENT
    wanted = peak + _ceiling(abs(peak) * percent, 100)
    decimals = 0 if kind.unit in (COUNT, MONEY) else AMOUNT_DECIMALS if is_price(limit) else 2
    step = 10 ** (kind.decimals - decimals)
    return Decimal(plain(direction(limit) * min(_ceiling(wanted, step) * step, loosest(limit)), kind.decimals))


def _ceiling(number: int, divisor: int) -> int:
    return -(-number // divisor)


def revised(limit: Limit, finding: Finding) -> Limit | None:
    """None where the day used none of the limit, which is no ground for a limit of nothing."""
    if finding.peak is not None and (finding.peak > 0 or is_price(limit)):
        return replace(limit, value=value_for(limit, finding.peak), note=limit.note or NOTE)
    if finding.peak is not None and finding.refused and not limit.value:
        return replace(limit, value=Decimal(1))
    return None


def additions(findings: dict[Limit, Finding]) -> dict[Limit, Limit]:
    """The row that each probe leads to. One that the day did not use takes the highest peak of its group."""
    highest: dict[str, int] = {}
    for probe, finding in findings.items():
        highest[probe.group] = max(highest.get(probe.group, 0), finding.peak or 0)
    rows: dict[Limit, Limit] = {}
    for probe, finding in findings.items():
        own = max(finding.peak or 0, 0)
        if own or (highest[probe.group] and KINDS[probe.kind].flows & ON_BOOK):
            note = NOTE if own else f"{NOTE}. Unused, so the peak is its group's highest"
            rows[probe] = replace(probe, value=value_for(probe, own or highest[probe.group]), watch=False, note=note)
    return rows
