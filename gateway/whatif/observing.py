"""Keeps a finding for each limit, from the messages that are judged and the trades that follow."""

from collections.abc import Callable
from typing import cast

from msgspec.structs import replace

from gateway.core.state.firm_state import FirmState
from gateway.whatif import peaks
from gateway.whatif.judging import Judged
from gateway.whatif.peaks import Finding
from risk.check import Check
from risk.kinds import DEFINITIONS
from risk.lane import Lane
from risk.model import Limit
from risk.money.gauges import LimitedBook
from risk.rule import Rule
from risk.selection import all_checks_of
from risk.tallies import Tallies
from risk.validation import LARGEST


def is_forgetful(limit: Limit) -> bool:
    """Whether its meter forgets what lies far past it. It is then measured on a twin that is never reached."""
    meter = Rule(DEFINITIONS[limit.kind], limit, Tallies()).meter if DEFINITIONS[limit.kind].meter else None
    return meter is not None and meter.forgets_far_past_the_limit


def twin_of(limit: Limit) -> Limit:
    return replace(limit, manager=f"twin of watch={limit.watch}", watch=True, value=LARGEST)


class Observer:
    def __init__(self, limits: list[Limit]) -> None:
        self.findings = {limit: Finding() for limit in limits}
        self._originals = {twin_of(limit): limit for limit in limits if is_forgetful(limit)}
        self._checks: dict[Lane, list[tuple[Check, Finding]]] = {}

    def limits(self) -> list[Limit]:
        return [*self.findings, *self._originals]

    def forget_checks(self) -> None:
        self._checks.clear()

    def _checks_of(self, state: FirmState, lane: Lane) -> list[tuple[Check, Finding]]:
        """Unlike the lane's own lists, these keep a check that a tighter one makes idle."""
        known = self._checks.get(lane)
        if known is None:
            checks = all_checks_of(state.ledger.current(lane), state.ledger.rulebook.about(lane), set())
            heard = {check.rule.limit for check in checks}
            owners = [self._originals.get(check.rule.limit, check.rule.limit) for check in checks]
            known = [(check, self.findings[its]) for check, its in zip(checks, owners, strict=True) if its in heard]
            if lane.is_open:
                self._checks[lane] = known
        return known

    def judged(self, state: FirmState, judged: Judged, is_measured: bool, describe: Callable[[], str]) -> None:
        counted: list[Finding] = []
        for ticket in [] if judged.is_way_out else judged.tickets:
            ticket.now, ticket.wall = state.now, state.wall
            for check, finding in self._checks_of(state, ticket.lane):
                if is_measured:
                    peaks.measure(finding, check, ticket)
                breach = check.judge(ticket) if judged.breach or check.rule.watch else None
                if breach and not any(finding is other for other in counted):
                    counted.append(finding)
                    finding.refused += 1
                    finding.first_refusal = finding.first_refusal or f"{describe()}: {breach.code} {breach.text}"

    def traded(self, state: FirmState, lane: Lane) -> None:
        lane = state.ledger.open(lane)
        for gauge in lane.gauges:
            self.findings[gauge.rule.limit].reach(gauge.usage())
        for meter in lane.meters:
            if (usage := meter.usage_of_fills(state.now)) is not None:
                limit = meter.rule.limit
                if limit in self._originals or not meter.forgets_far_past_the_limit:
                    self.findings[self._originals.get(limit, limit)].reach(usage)

    def look_at_books(self, state: FirmState) -> None:
        """No book is given any room, so each change to one is seen."""
        due = state.ledger.books.due
        while due.count:
            book = cast(LimitedBook, due.take())
            book.settle()
            book.make_due()
            book.is_due = False
            for gauge in book.gauges.values():
                for _, usage in gauge.usages():
                    self.findings[gauge.rule.limit].reach(usage)
                if gauge.trips is not None and gauge.is_past_tripping():
                    gauge.trips.accounts.add(gauge.account)
            book.peak_loss = 0
