"""A quick fixed set of seeds. `make simulate` runs any others."""

import ast
from collections import Counter
from dataclasses import fields
from pathlib import Path

import pytest

from exchange.venue import Odds
from support import formulas, sum_formulas
from support.simulation import audit
from support.simulation.world import how_to_repeat, simulate

# Any change to the gateway changes what a seed does, so more seeds are run while something has yet to happen.
LEAST_SEEDS, MOST_SEEDS = 48, 300
MUST_HAPPEN = [
    "crash in a write",
    "crash beside a write",
    "crash before a sync",
    "crash between the journal and a send",
    "journal cut",
    "the journal is behind the venue: unknown orders are cancelled",
    "link cut",
    "link silent",
    "split read",
    "user dropped",
    "user blocked",
    "reserve used",
    "the disk is nearly full: only cancels are forwarded",
    "day ended",
    "day ended while away",
    "snapshot",
    "a position limit is passed",
    "quote protection has tripped",
    "stop entered",
    "iceberg entered",
    "entered with no price",
    "proposal traded",
    "one id on two instruments",
    "venue repeated a fill",
    "harmless message",
    "harmless message with no id",
    "unknown message",
    "KE too long",
    "KE with an unknown status",
    "doubt accepted",
    "days missed after a TT",
    "days missed with no TT",
    "order outlived a wrong expiry",
    "venue restarted",
    "venue forgot",
    "started afresh",
    "kill abandoned",
    "left unsent on a link that was given up",
    "a limit has tripped",
    "trip cleared",
    "trip outlasted a restart",
    "closing order passed",
    "closing order kept",
    "passed above a limit, adding nothing",
    "order within a book's room",
    "order past a book's room",
    "price within a book's room",
    "NZ after GZ",
    "NP after GZ",
    "frozen user logged out",
    "frozen user refused",
    "own check set",
    "price fed",
    "fed price went stale",
    "replay ended by silence",
    *[f"{kind} waits" for kind in ("reload", "carry", "adjustment", "afresh", "acceptance", "suspension")],
    *[f"{kind} approved" for kind in ("reload", "afresh", "acceptance", "suspension", "activation")],
    *["limit approved", "limit on money approved", "ER 3206"],
    *["approval refused", "request declined", "request outlasted a restart"],
    *["ratio of both roles", "ratio bounded from above"],
    *[f"real venue: {chance.name}" for chance in fields(Odds)],
    *["ER 1002", "ER 1009", "ER 1110", "ER 3151", "ER 3166", "ER 3167"],
    *["ER 3165", "ER 3180", "ER 3181", "ER 3182", "ER 3183", "ER 3184"],
    *["KB", "NB", "NE", "NG", "ER 0707", "ER 1001", "ER 3137"],
    *["KM", "KZ", "LA", "LB", "RC", "NT", "NX", "NL", "ER 1107", "ER 2000", "ER 2001", "ER 3130", "ER 3133"],
    *[f"ER {code}" for code in sum_formulas.CODES.values()],
]


def test_every_promise_holds_and_every_kind_of_fault_happens():
    tally = Counter()
    for seed in range(MOST_SEEDS):
        if seed >= LEAST_SEEDS and all(tally[name] for name in MUST_HAPPEN):
            break
        try:
            tally += simulate(seed)
        except Exception as error:
            error.add_note(how_to_repeat(seed))
            raise
    assert [name for name in MUST_HAPPEN if not tally[name]] == []


@pytest.mark.parametrize("seed", [3, 4], ids=["plain", "under four eyes"])
def test_a_seed_repeats_itself(seed):
    assert simulate(seed) == simulate(seed)


@pytest.mark.parametrize(
    "path",
    [*sorted(Path(audit.__file__).parent.glob("*.py")), Path(formulas.__file__), Path(sum_formulas.__file__)],
    ids=lambda path: path.name,
)
def test_the_auditor_imports_nothing_of_the_product(path):
    nodes = list(ast.walk(ast.parse(path.read_text())))
    imported = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    imported += [f"{node.module}.{node.names[0].name}" for node in nodes if isinstance(node, ast.ImportFrom)]
    allowed = (
        "bisect.",
        "collections.",
        "dataclasses.",
        "fractions.",
        "functools.",
        "csv",
        "support.formulas",
        "support.sum_formulas",
        "support.simulation.audit.",
    )
    assert [name for name in imported if not name.startswith(allowed)] == []
