"""A firm's rules, indexed by who and what they are about."""

from typing import Final, cast

from risk.kinds import DEFINITIONS
from risk.lane import Lane
from risk.meter import Meter
from risk.model import Limit
from risk.money.books import shares_of
from risk.money.gauges import LimitedBook
from risk.rule import Rule
from risk.tallies import Tallies
from risk.validation import Key, slot

ON_BOOKS: Final = "\t"  # no lane asks for it: its books know their rules


def _subject(rule: Rule) -> str:
    """The narrowest name that the rule gives to what it covers."""
    limit = rule.limit
    if rule.make_gauge is not None:
        return ON_BOOKS
    return rule.scope or (f":{limit.product}" if limit.product else f"@{limit.submarket}" if limit.submarket else "")


class Rulebook:
    def __init__(self, tallies: Tallies) -> None:
        self._tallies: Final = tallies
        self.metered: Final[dict[Rule, None]] = {}
        self.counting: Final[dict[Rule, None]] = {}  # of those, the ones whose meter has been handed out
        self.rules: Final[dict[Key, Rule]] = {}
        self.overridden: Final[dict[Key, Rule]] = {}
        self._index: Final[dict[tuple[str, str], dict[str, list[Rule]]]] = {}

    def find(self, limit: Limit) -> Limit | None:
        """The limit that this one would replace."""
        rule = self.rules.get(slot(limit))
        if rule is None:
            return None
        return rule.lasting if limit.expires is None else rule.override

    def limits(self) -> list[Limit]:
        return [limit for rule in self.rules.values() for limit in (rule.lasting, rule.override) if limit is not None]

    def change(self, limit: Limit, is_removal: bool) -> Rule:
        """Set or remove a limit or an override. The rule returned is left with neither if it has gone."""
        key = slot(limit)
        rule = self.rules.get(key)
        if rule is None:
            rule = self.rules[key] = Rule(DEFINITIONS[limit.kind], limit, self._tallies)
            if rule.meter is not None:
                self.metered[rule] = None
            self._index.setdefault((rule.entity, rule.client), {}).setdefault(_subject(rule), []).append(rule)
        if limit.expires is None:
            rule.lasting = None if is_removal else limit
        elif is_removal:
            rule.override = None
            self.overridden.pop(key, None)
        else:
            rule.override = limit
            self.overridden[key] = rule
        in_force = rule.lasting if rule.override is None else rule.override
        if in_force is None:
            del self.rules[key]
            self.metered.pop(rule, None)
            self.counting.pop(rule, None)
            self._tallies.drop(rule)
            self._index[rule.entity, rule.client][_subject(rule)].remove(rule)
        else:
            rule.enforce(in_force)
        return rule

    def meter_of(self, rule: Rule) -> Meter:
        """To count on. Most meters of a big sheet stay empty all day, and readings pass over those."""
        assert rule.meter is not None
        self.counting[rule] = None
        return rule.meter

    def is_idle(self, rule: Rule) -> bool:
        """Whether it can be told, without reading it, that it has counted nothing."""
        return not rule.may_have_counted() if rule.meter is None or rule.books else rule not in self.counting

    def on(self, entity: str, subject: str) -> list[Rule]:
        """The rules that name no client."""
        return self._index.get((entity, ""), {}).get(subject, [])

    def of(self, entity: str, client: str) -> list[Rule]:
        return [rule for rules in self._index.get((entity, client), {}).values() for rule in rules]

    def about(self, lane: Lane) -> list[Rule]:
        """The rules on the lane's trader and account that name its instrument, or a leg of it, in any way."""
        subjects: dict[str, None] = {"": None}
        own = lane.market.series
        for series in [own, *[leg for leg, _ in own.legs if leg is not own]]:
            for subject in (series.symbol, series.group.id, f":{series.product}", f"@{series.submarket}"):
                subjects[subject] = None
        found: list[Rule] = []
        for entity in lane.person.entities:
            for client in ("", lane.account) if lane.account else ("",):
                by_subject = self._index.get((entity, client))
                if by_subject is not None:
                    for subject in subjects:
                        found += by_subject.get(subject, ())
        for share in shares_of(lane):
            found += [cast(Rule, rule) for rule in cast(LimitedBook, share.book).gauges]
        return found
