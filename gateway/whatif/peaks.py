"""How much of a limit a message needs."""

from dataclasses import dataclass

from protocol import codes
from protocol.prices import scaled
from risk.check import Check, Ticket
from risk.checks import size
from risk.checks.duplicates import Duplicates
from risk.checks.open_orders import OpenOrders
from risk.kinds import KINDS
from risk.model import AMOUNT_DECIMALS, Limit
from risk.rule import COUNT, FLAG, MONEY, PERCENTAGE, PRICE, Rule
from risk.validation import LARGEST, LARGEST_PERCENTAGE


@dataclass(slots=True)
class Finding:
    """What the day did to one limit. The peak is in the units of its rule's bound."""

    refused: int = 0
    first_refusal: str = ""
    peak: int | None = None
    obstacle: str = ""  # a refusal that no value of the limit would avoid

    def reach(self, usage: int) -> None:
        if self.peak is None or usage > self.peak:
            self.peak = usage


def is_price(limit: Limit) -> bool:
    return KINDS[limit.kind].unit == PRICE and limit.reference is None and not limit.daily_reference


def direction(limit: Limit) -> int:
    """-1 for the one limit that is looser when it is lower. Its peak is kept negated."""
    return -1 if limit.kind == "LowLimitPrice" and is_price(limit) else 1


def loosest(limit: Limit) -> int:
    kind = KINDS[limit.kind]
    return scaled(LARGEST_PERCENTAGE if kind.unit == PERCENTAGE else LARGEST, kind.decimals)


def measure(finding: Finding, check: Check, ticket: Ticket) -> None:
    unit = check.rule.kind.unit
    if unit not in (COUNT, MONEY, FLAG):
        _search(finding, check, ticket)
        return
    if unit != COUNT and (breach := check.judge(ticket)) and (unit == FLAG or breach.code == codes.NO_DATA):
        finding.obstacle = finding.obstacle or breach.text
    elif unit != FLAG:
        finding.reach(need := _need(check, ticket))
        if need > check.bound and need > loosest(check.rule.limit):
            finding.obstacle = f"{check.rule.show(need)} is more than a limit can hold"


def _need(check: Check, ticket: Ticket) -> int:
    if isinstance(check, size.Quantity):
        return ticket.quantity
    if isinstance(check, size.Value):
        return ticket.value()
    if isinstance(check, size.Amount):
        return ticket.amount()
    if isinstance(check, size.LegValue):
        return ticket.quantity * check.ratio * check.leg.lot_value(check.leg.leg_price())
    if isinstance(check, size.LegQuantity):
        return ticket.quantity * check.ratio
    if isinstance(check, Duplicates):
        return 1 + check.recent.count(check.recent.alike(ticket), ticket.now) if ticket.is_new else 0
    usage = check.usage(ticket.now)
    assert usage is not None, f"the usage of {check.rule.kind.name} cannot be measured"
    return usage if isinstance(check, OpenOrders) and not ticket.is_new else usage + check.total_load(ticket)


def _search(finding: Finding, check: Check, ticket: Ticket) -> None:
    """Prices and ratios have no counter, so the real check is asked for the tightest value that it would pass."""
    rule = check.rule
    trial, sign = Rule(rule.kind, rule.limit, rule.tallies), direction(rule.limit)
    step = 10 ** (rule.kind.decimals - AMOUNT_DECIMALS)

    def refusal(steps: int) -> str:
        trial.bound, trial.shared = sign * steps * step, None
        breaches = (each.judge(ticket) for each in rule.kind.bind(trial, ticket.lane))
        return next((breach.text for breach in breaches if breach), "")

    if finding.peak is not None and not refusal(finding.peak // step):
        return
    high = loosest(rule.limit) // step
    low = finding.peak // step if finding.peak is not None else -high if is_price(rule.limit) else 0
    if not refusal(low):
        return
    if refusal(high):
        breach = check.judge(ticket)
        finding.obstacle = finding.obstacle or (breach.text if breach else refusal(high))
        return
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if refusal(middle) else (low, middle)
    finding.reach(high * step)
