"""How much of a limit a message needs."""

from dataclasses import dataclass

from protocol import codes
from protocol.prices import scaled
from risk.check import Check, Ticket
from risk.kinds import DEFINITIONS, KINDS
from risk.model import AMOUNT_DECIMALS, Limit
from risk.rule import Rule
from risk.tallies import Tallies
from risk.terms import BOOK, COUNT, FLAG, MONEY, PERCENTAGE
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
    return KINDS[limit.kind].is_price(limit)


def direction(limit: Limit) -> int:
    """-1 for a price that is looser when it is lower. Its peak is kept negated."""
    return -1 if is_price(limit) and KINDS[limit.kind].is_looser_when_lower(limit) else 1


def loosest(limit: Limit) -> int:
    kind = KINDS[limit.kind]
    return scaled(LARGEST_PERCENTAGE if kind.unit == PERCENTAGE else LARGEST, kind.decimals)


def measure(finding: Finding, check: Check, ticket: Ticket) -> None:
    unit = check.rule.kind.unit
    if unit not in (COUNT, MONEY, FLAG) and check.rule.kind.family != BOOK:
        _search(finding, check, ticket)
        return
    if unit != COUNT and (breach := check.judge(ticket)) and (unit == FLAG or breach.code == codes.NO_DATA):
        finding.obstacle = finding.obstacle or breach.text
    elif unit != FLAG:
        finding.reach(need := check.need(ticket))
        if need > check.bound and need > loosest(check.rule.limit):
            finding.obstacle = f"{check.rule.show(need)} is more than a limit can hold"


def _search(finding: Finding, check: Check, ticket: Ticket) -> None:
    """Prices and ratios have no counter, so the real check is asked for the tightest value that it would pass."""
    rule = check.rule
    trial, sign = Rule(DEFINITIONS[rule.kind.name], rule.limit, Tallies()), direction(rule.limit)
    step = 10 ** (rule.kind.decimals - AMOUNT_DECIMALS)

    def refusal(steps: int) -> str:
        trial.bound, trial.shared = sign * steps * step, None
        breaches = (each.judge(ticket) for each in trial.bind(ticket.lane))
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
