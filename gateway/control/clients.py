"""Whether a name that somebody typed is one of a firm's clients. Any name is valid, so a slip is otherwise silent."""

from collections.abc import Generator, Iterator
from itertools import islice

from gateway.core.firm import Firm

NAMES_A_STEP = 200
MOST_ALIKE = 3


def is_known(firm: Firm, client: str) -> bool:
    """Whether it has had an order or a position today, is among a user's accounts, or has a limit of its own."""
    ledger = firm.state.ledger
    return (
        client in ledger.accounts
        or any(client in (member.accounts or ()) for member in firm.state.members.values())
        or any(ledger.rulebook.of(entity, client) for entity in ledger.people.entities)
    )


def cautions(firm: Firm, client: str) -> Generator[None, None, list[str]]:
    """Yields where the reading may pause."""
    wanted, alike = client.strip().casefold(), set[str]()
    names = _names(firm)
    while some := list(islice(names, NAMES_A_STEP)):
        alike.update(name for name in some if name != client and name.strip().casefold() == wanted)
        yield None
    found = [] if is_known(firm, client) else [f"no such client is known: {firm.id} has no {client!r} today"]
    if others := ", ".join(map(repr, sorted(alike - {""})[:MOST_ALIKE])):
        found.append(f"an account's case and spaces count: {client!r} is not {others}")
    return found


def _names(firm: Firm) -> Iterator[str]:
    ledger = firm.state.ledger
    yield from list(ledger.accounts)
    for member in ledger.roster.members:
        yield from member.accounts or ()
    yield from (rule.client for rule in list(ledger.rulebook.rules.values()))
