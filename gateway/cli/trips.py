"""What both commands that clear say of a limit on money."""

from collections.abc import Iterable

from gateway.base.errors import GatewayError

TRIPPED_AGAIN = "cleared, and tripped again: the loss is still above the limit"


def nothing_to_clear(text: str, tripped_clients: Iterable[str]) -> GatewayError:
    """`tripped_clients` are those that the entity's tripped limits name."""
    if "*" in tripped_clients:
        text += ". A limit on every client has: --client '*' clears all its accounts"
    return GatewayError(text)
