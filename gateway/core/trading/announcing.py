"""Usage notices: MN."""

from decimal import Decimal
from typing import Final

from gateway.core import notices
from gateway.core.firm import Firm
from protocol.layouts import build
from risk.active import ActiveLimit, is_product_scope
from risk.check import Check
from risk.checked_lane import CheckedLane
from risk.rule import Rule
from risk.validation import MOST_DIGITS

USAGE_DECIMALS: Final = 2
MOST_READ: Final = 350


def notify(firm: Firm, rule: ActiveLimit, scope: str, step: int, usage: int) -> None:
    state = firm.state
    users = {person.user: None for person in state.ledger.people.entities.get(rule.entity, []) if person.user}
    mailboxes = [state.members[user].mailbox for user in users]
    members = [mailbox for mailbox in mailboxes if "MN" in mailbox.subscriptions]
    managers = firm.managers.wanting_usage(firm.id, rule.manager)
    if not members and not managers and not firm.managers.port.wants_notices:
        return
    if is_product_scope(scope):
        scope = ""  # MN has no field for it
    notice = build(
        "MN",
        time=firm.clock.time_of_day(),
        manager=rule.manager,
        firm=firm.id,
        level=rule.entity[0],
        entity=rule.entity[1:],
        group=scope[:2],
        instrument=scope[2:],
        limit_type=rule.kind.mk_type,
        percent=step,
        usage=_fitted(rule.show(usage), USAGE_DECIMALS),
        limit=_fitted(rule.show(rule.bound), MOST_DIGITS),
    )
    for mailbox in members:
        firm.post(mailbox, notice, 0)
    for mailbox in managers:
        firm.managers.post(mailbox, notice, 0)
    firm.managers.port.tell(notices.Usage(firm.id, rule.manager, notice))


def _fitted(amount: str, decimals: int) -> Decimal:
    """Rounded down to what the wire can carry."""
    whole, _, fraction = amount.partition(".")
    if len(whole) > MOST_DIGITS:
        return Decimal("9" * MOST_DIGITS)
    return Decimal(f"{whole}.{fraction[: min(decimals, MOST_DIGITS - len(whole))]}")


def follow_lane(firm: Firm, lane: CheckedLane) -> None:
    """For the limits whose usage their checks know."""
    for check in lane.announced:
        if not check.keeps_step():
            _follow(firm, check, lane.account)


def follow_account(firm: Firm, account: str) -> None:
    """A trade on the other side, or another user's, also moves an account's position."""
    for check in list(firm.state.ledger.with_steps.get(account, {}).values()):
        if check.rule.is_in_force() and check.bound == check.rule.bound:
            _follow(firm, check, account)


def _follow(firm: Firm, check: Check, account: str) -> None:
    steps = check.steps
    if steps is None:
        steps = check.steps = check.rule.steps_of(check.account_name(), check.scope_name())
    usage = check.usage(0) or 0
    if not steps.is_calm(usage) and steps.follow(usage):
        firm.state.ledger.with_steps.setdefault(account, {})[check.rule, check.scope_name()] = check
        notify(firm, check.rule, check.scope_name() or check.rule.scope, steps.step, usage)


def follow_rules(firm: Firm, rules: list[Rule], *, is_quiet: bool = False) -> None:
    """By their readings. A whole sheet's would take too long, and theirs go out with the next order."""
    announced = [rule for rule in rules if rule.kind.is_announced]
    for rule in announced if len(announced) <= MOST_READ else []:
        for reading in filter(None, rule.readings(firm.clock.monotonic)):
            steps = rule.steps_of(reading.account, reading.scope)
            if steps.follow(reading.usage) and not is_quiet:
                notify(firm, rule, reading.scope or rule.scope, steps.step, reading.usage)


def follow_all(firm: Firm, *, is_quiet: bool = False) -> None:
    """After what is rare, and can move a position that no lane of the order's side knows of."""
    follow_rules(firm, list(firm.state.ledger.announcing), is_quiet=is_quiet)
