"""A limit in force, as far as the checks and counts that serve it need to know it."""

from typing import Final

from protocol import codes
from protocol.prices import plain
from risk.catalog import Series
from risk.model import Limit
from risk.people import FIRM, LEVEL_NAMES, entity_of
from risk.steps import Steps
from risk.tally import Tally
from risk.terms import FILTER, PRICE, PTV, KindTerms

TEXT_WIDTH: Final = 100
SYMBOL_WIDTH: Final = 6


def filter_set_of(manager: str, entity: str, client: str) -> str:
    """One manager's filters on one of the BTS guide's user clusters."""
    return f"{manager}\t{entity}\t{client}"


def product_scope(underlying: str, product: str) -> str:
    """Names all of an underlying's futures, options or strategies. It is longer than any symbol."""
    return f"{underlying} {product}"


def is_product_scope(scope: str) -> bool:
    return len(scope) > SYMBOL_WIDTH


class ActiveLimit:
    def __init__(self, kind: KindTerms, limit: Limit) -> None:
        self.kind: Final = kind
        self.entity: Final = entity_of(limit)
        self.client: Final[str] = limit.client
        self.manager: Final[str] = limit.manager
        self.scope: Final[str] = limit.group + limit.instrument  # blank, a group or a symbol
        self.watch: Final[bool] = limit.watch
        self.code: Final = self._code(limit)
        self.limit = limit  # the override while there is one, else the lasting limit
        self.lasting: Limit | None = None
        self.override: Limit | None = None
        self.bound = 0
        self.filter_set: Final = filter_set_of(self.manager, self.entity, self.client) if kind.family == FILTER else ""
        self.tally: Tally | None = None
        self.has_alerted = False
        self.steps: dict[tuple[str, str], Steps] | None = None  # of its notices, by account and scope
        self._whose: tuple[str, str, str] | None = None  # the end of the latest refusal's text, for a flood of them

    def _code(self, limit: Limit) -> int:
        if self.kind.family != PTV:
            return self.kind.code
        is_on_group = not limit.instrument and self.kind.unit != PRICE
        on_firm = codes.PTV_ON_FIRM if self.entity == FIRM else 0
        return codes.PTV_BASE + (codes.PTV_ON_GROUP if is_on_group else 0) + on_firm + self.kind.code

    def is_in_force(self) -> bool:
        return self.lasting is not None or self.override is not None

    def covers(self, series: Series) -> bool:
        limit = self.limit
        return (
            self.scope in ("", series.group.id, series.symbol)
            and limit.product in ("", series.product)
            and limit.submarket in ("", series.submarket)
        )

    def steps_of(self, account: str, scope: str) -> Steps:
        if self.steps is None:
            self.steps = {}
        return self.steps.setdefault((account, scope), Steps(self.bound))

    def show(self, units: int) -> str:
        return plain(units, self.kind.decimals) if self.kind.decimals else str(units)

    def explain(self, comparison: str, scope: str = "") -> str:
        """An ER's text: what was asked, what the limit is, and whose."""
        scope = scope or self.scope
        if self._whose is None or self._whose[0] != scope:
            self._whose = self._describe(scope)
        _, labelled, bare = self._whose
        head = f"{self.kind.name} {comparison}: "
        if len(head) + len(labelled) <= TEXT_WIDTH:
            return head + labelled
        return head[: TEXT_WIDTH - len(bare) - 2].rstrip(": ") + ": " + bare

    def _describe(self, scope: str) -> tuple[str, str, str]:
        limit = self.limit
        parts = [(LEVEL_NAMES[self.entity[0]], self.entity[1:] or limit.firm), ("client", self.client)]
        parts += [("submarket", limit.submarket), ("product", "" if is_product_scope(scope) else limit.product)]
        level = "underlying" if is_product_scope(scope) else "group" if len(scope) == 2 else "instrument"
        parts += [(level, scope), ("set by", self.manager or "the operator")]
        labelled = ", ".join([f"{label} {name}" for label, name in parts if name])
        return scope, labelled, ", ".join([name for _, name in parts if name])
