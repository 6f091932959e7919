"""A risk manager's messages, MK, MQ and RT, as actions."""

from decimal import Decimal
from typing import Any, Final

from gateway.core.control import actions, approvals
from gateway.core.control.perform import perform
from gateway.core.decide.control import entity_named
from gateway.core.firm import Firm, error
from gateway.core.journal import events
from gateway.core.managers import Manager, Managers
from gateway.core.state.firm_state import FirmState
from gateway.core.state.mailbox import Mailbox
from gateway.core.state.orders import Member
from gateway.core.trading import cancels, ordering
from protocol import codes, headers
from protocol.clock import Clock
from protocol.digits import read_text
from protocol.layouts import RISK_MANAGEMENT, build, parse
from protocol.shapes import MK, RT, Shape
from protocol.syntax import Malformed
from risk.check import Breach
from risk.kinds import BY_MK_TYPE
from risk.model import Limit, Protection
from risk.people import TEAM, TRADER, USER

FIRM_WIDTH: Final = 4
ZERO: Final = Decimal(0)


def take(firms: dict[str, Firm], managers: Managers, clock: Clock, manager: Manager, shape: Shape, body: bytes) -> None:
    reply = answer(firms, managers, clock, manager, shape, body)
    managers.post(managers.state.today.mailbox(manager.user), reply, headers.user_sequence(body))
    firm = firms.get(firm_named(shape, body))
    if firm is not None:
        cancels.report_kills(firm)


def take_own_checks(firm: Firm, member: Member, body: bytes, sequence: int) -> None:
    """The MK of a sponsored login that has the right to set its own checks."""
    mailbox = member.mailbox
    firm.messages[MK.number].value += 1
    sponsored = Manager(mailbox.user, "", frozenset([firm.id]), False, False, is_sponsored=True)
    version = firm.limits_version
    try:
        MK.validate(body)
    except Malformed as fault:
        outcome: bytes | Breach = Breach(codes.NO_AUTHORITY, f"only the gateway's own MK is taken: {fault.text}")
    else:
        name = firm_named(MK, body)
        outcome = _set_limits(firm, sponsored, mailbox, body) if name == firm.id else sponsored.lacks_authority(name)
    if isinstance(outcome, Breach):
        firm.refuse(mailbox, body, sequence, outcome)
    else:
        firm.post(mailbox, outcome, sequence)
    # A member's answers do not wait for the managers' journal.
    firm.stream.must_sync = firm.stream.must_sync or firm.limits_version != version


def firm_named(shape: Shape, body: bytes) -> str:
    return read_text(body, shape.at("firm"), FIRM_WIDTH) if shape.name in RISK_MANAGEMENT else ""


def answer(
    firms: dict[str, Firm], managers: Managers, clock: Clock, manager: Manager, shape: Shape, body: bytes
) -> bytes:
    """Perform the message, or record its refusal."""
    mailbox, name = managers.state.today.mailbox(manager.user), firm_named(shape, body)
    firm = firms.get(name) if name in manager.firms else None
    if shape.is_open_ended:
        outcome: bytes | Breach = ordering.unsupported(shape)
    elif shape.name not in RISK_MANAGEMENT:
        outcome = Breach(codes.NO_AUTHORITY, f"{manager.user} is not a trading user")
    elif firm is None:
        outcome = manager.lacks_authority(name)
    else:
        firm.messages[shape.number].value += 1
        outcome = _set_limits(firm, manager, mailbox, body) if shape is MK else _act(firm, manager, shape, parse(body))
    if not isinstance(outcome, Breach):
        return outcome
    if firm is None:
        managers.commit(events.Refused(manager.user, body, outcome.code, outcome.text))
    else:
        firm.note_refusal(mailbox, body, outcome, 0, False)
    return error(clock, outcome)


def _act(firm: Firm, manager: Manager, shape: Shape, fields: Any) -> bytes | Breach:
    terms: dict[str, Any] = {
        "firm": firm.id,
        "user": manager.user,
        "via": shape.name,
        "entity": fields.level + fields.entity,
    }
    if shape is RT:
        action: actions.Act = actions.Switch(**terms, client="", action=fields.action)
    else:
        action = actions.SetProtection(**terms, group=fields.group, values=_protection_of(fields))
    outcome = perform(firm, action, manager)
    if isinstance(outcome, Breach):
        return outcome
    if outcome.awaiting:
        return approvals.AWAITING
    return build("KO", time=firm.clock.time_of_day(), trader=fields.trader, answers=shape.name)


def _protection_of(fields: Any) -> Protection:
    return Protection(
        max_trades=fields.max_trades or 0,
        min_trade_volume=fields.min_trade_volume or 0,
        max_volume=fields.max_volume or 0,
        max_value=fields.max_value or ZERO,
        interval_ms=fields.interval_ms or 0,
    )


def _set_limits(firm: Firm, manager: Manager, mailbox: Mailbox, body: bytes) -> bytes | Breach:
    refused: dict[int, Breach] = {}
    rows: dict[int, tuple[Limit, bool]] = {}  # each by the number of its entry
    for number, entry in enumerate(parse(body).entries, start=1):
        limit = _limit_of(firm.state, manager.name, entry)
        if isinstance(limit, Breach):
            refused[number] = limit
        else:
            rows[number] = limit, entry.amount is None
    action = actions.SetLimits(firm=firm.id, user=manager.user, via=MK.name, rows=list(rows.values()))
    outcome = perform(firm, action, manager)
    if isinstance(outcome, Breach):
        return outcome
    refused.update({number: outcome.refused[row] for row, number in enumerate(rows) if row in outcome.refused})
    numbers = sorted(refused)
    for number in numbers:
        firm.note_refusal(mailbox, body[: MK.size], refused[number], number, False)
    entries = [{"number": number, "code": refused[number].code} for number in numbers]
    return build("LB", time=firm.clock.time_of_day(), entries=entries)


def _limit_of(state: FirmState, manager: str, entry: Any) -> Limit | Breach:
    entity = entity_named(state, entry.level, entry.entity)
    if isinstance(entity, Breach):
        return entity
    kind = BY_MK_TYPE.get(entry.limit_type)
    return Limit(
        firm=state.ledger.roster.id,
        kind=f"of type {entry.limit_type}" if kind is None else kind.name,
        value=ZERO if entry.amount is None else entry.amount,
        manager=manager,
        team=entry.entity if entry.level == TEAM else "",
        trader=entry.entity if entry.level == TRADER else "",
        user=entry.entity if entry.level == USER else "",
        client=entry.client,
        group=entry.group,
        instrument=entry.instrument,
        reference=entry.reference,
    )
