"""The kinds of limit. Each module of `risk.checks` lists its own in `KINDS`, and is found by its place there."""

import importlib
import pkgutil
from typing import Final

from risk import checks
from risk.flows import (
    EVERYTHING as EVERYTHING,
    FILTERED as FILTERED,
    NOT_QUOTES as NOT_QUOTES,
    OFF_BOOK as OFF_BOOK,
    TRADING as TRADING,
)
from risk.required import REQUIRE_LIMITS as REQUIRE_LIMITS
from risk.rule import Kind
from risk.terms import KindTerms

DEFINITIONS: Final[dict[str, Kind]] = {}
KINDS: Final[dict[str, KindTerms]] = {}
BY_MK_TYPE: Final[dict[str, KindTerms]] = {}


def register(kinds: list[Kind]) -> None:
    for kind in sorted(kinds, key=lambda each: each.terms.rank):
        terms = kind.terms
        if terms.name in KINDS or terms.mk_type in BY_MK_TYPE:
            raise ValueError(f"the name or the MK type of {terms.name} is taken")
        DEFINITIONS[terms.name], KINDS[terms.name] = kind, terms
        if terms.mk_type:
            BY_MK_TYPE[terms.mk_type] = terms


def _built_in() -> list[Kind]:
    names = [module.name for module in pkgutil.iter_modules(checks.__path__, "risk.checks.")]
    return [kind for name in sorted(set(names)) for kind in importlib.import_module(name).KINDS]


register(_built_in())
TABLE: Final = list(KINDS.values())
