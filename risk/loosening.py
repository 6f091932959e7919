"""Whether a change could let through an order that is refused today. In doubt, it could."""

from risk.kinds import DEFINITIONS, KINDS
from risk.ledger import Ledger
from risk.model import Limit, Protection
from risk.people import FIRM, entity_of
from risk.required import is_sponsoreds_own
from risk.rulebook import Rulebook
from risk.selection import level_of
from risk.terms import FILTER
from risk.validation import slot


def loosens(ledger: Ledger, old: Limit | None, new: Limit | None) -> bool:
    limit, rulebook = new or old, ledger.rulebook
    assert limit is not None
    if limit.watch:
        return False
    lasting = _lasting(rulebook, limit)
    is_first = lasting is None and new is not None and _outlasts(new, old)
    if is_first and ledger.roster.require_limits and _opens_a_scope(ledger, limit):
        return True
    if new is None:
        return limit.expires is None or lasting is None or _is_looser(lasting, limit)
    if new.expires is None:
        return _is_looser(new, old) if old is not None else bool(_hidden_filters(rulebook, new))
    if old is not None and _is_looser(new, old):
        return True
    # Over the time that the two overrides do not share, one of them stands against the lasting limit.
    if old is not None and old.expires is not None and new.expires <= old.expires:
        return new.expires < old.expires and (lasting is None or _is_looser(lasting, old))
    return bool(_hidden_filters(rulebook, new)) if lasting is None else _is_looser(new, lasting)


def _lasting(rulebook: Rulebook, limit: Limit) -> Limit | None:
    rule = rulebook.rules.get(slot(limit))
    return None if rule is None else rule.lasting


def _outlasts(new: Limit, old: Limit | None) -> bool:
    return old is None or new.expires is None or old.expires is None or new.expires > old.expires


def _is_looser(new: Limit, old: Limit) -> bool:
    return KINDS[new.kind].is_looser(new, old)


def displaced_by(rulebook: Rulebook, old: Limit | None, new: Limit | None) -> list[Limit]:
    """The other limits on which it depends how much a change loosens."""
    limit = new or old
    assert limit is not None
    lasting = _lasting(rulebook, limit)
    if lasting is None:
        return [] if new is None else _hidden_filters(rulebook, new)
    return [] if limit.expires is None else [lasting]


def _hidden_filters(rulebook: Rulebook, new: Limit) -> list[Limit]:
    """Only the narrowest filter of a filter set is checked, so a new row can take the place of a stricter one."""
    hidden: list[Limit] = []
    for rule in rulebook.of(entity_of(new), new.client) if KINDS[new.kind].family == FILTER else []:
        may_cover = rule.scope in ("", new.group, new.group + new.instrument)
        for other in [limit for limit in (rule.lasting, rule.override) if limit is not None and may_cover]:
            is_rival = (other.manager, other.kind, other.per_ms) == (new.manager, new.kind, new.per_ms)
            if is_rival and not other.watch and level_of(other) < level_of(new) and not _can_stand_in(new, other):
                hidden.append(other)
    return hidden


def _can_stand_in(narrow: Limit, wide: Limit) -> bool:
    """Whether it refuses all that the wider filter would. A count over less leaves more room, whatever its value."""
    if not DEFINITIONS[narrow.kind].is_per_order or _is_looser(narrow, wide):
        return False
    starts_as_low = narrow.from_price is None or (wide.from_price is not None and narrow.from_price <= wide.from_price)
    ends_as_high = narrow.to_price is None or (wide.to_price is not None and narrow.to_price >= wide.to_price)
    return starts_as_low and ends_as_high


def _opens_a_scope(ledger: Ledger, new: Limit) -> bool:
    """Where limits are required, a first limit on quantity lets orders through."""
    if not KINDS[new.kind].bounds_quantity:
        return False
    for entity in {entity_of(new), FIRM}:
        for rule in ledger.rulebook.of(entity, ""):
            other = None if rule.filter_set in ledger.suspended else rule.lasting
            if other is None or other.watch or other.kind != new.kind or other.product or other.submarket:
                continue
            if is_sponsoreds_own(other):
                continue
            if not other.order_type and rule.scope in ("", new.group, new.group + new.instrument):
                return False
    return True


def loosens_protection(old: Protection, new: Protection) -> bool:
    for name in ("max_trades", "min_trade_volume", "max_volume", "max_value"):
        before, after = getattr(old, name), getattr(new, name)
        if before and (not after or after > before):
            return True
    if old != Protection() and not old.min_trade_volume and new.min_trade_volume:
        return True
    return bool(
        old != Protection()
        and new.interval_ms != old.interval_ms
        and (not old.interval_ms or new.interval_ms < old.interval_ms)
    )
