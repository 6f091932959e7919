"""A real venue's notices that move no counter. Their contents are made up, and the market does not obey them."""

from random import Random
from typing import Any

from exchange.book import Book
from exchange.market import Market
from exchange.users import User
from protocol.layouts import LAYOUTS, NAMESAKES
from protocol.shapes import MN, NE

TYPES = ("KN", "MN", "NE", "NG", "NI", "NO", "QW")
STATES = "CFINPZ"


def maybe_send(market: Market, user: User, trader: bytes) -> None:
    """One of the types that the user's latest logon listed."""
    listed = [name for name in TYPES if name in user.subscriptions]
    if not listed or not market.books or not user.chances.draw("notice"):
        return
    random = user.chances.random
    name, book = random.choice(listed), random.choice(list(market.books.values()))
    values = _fields(name, book, trader.decode(), random)
    values |= {"type": name, "time": market.clock.time_of_day(), "gap": 0, "count": len(values.get("entries", ()))}
    body = (NAMESAKES.get(name) or LAYOUTS[name]).build(values)
    connection = user.connection
    if connection is not None and not connection.is_replaying and user.chances.draw("blank_id"):
        connection.send(body)
    else:
        user.send(body, 0)


def _fields(name: str, book: Book, trader: str, random: Random) -> dict[str, Any]:
    symbol = {"group": book.group.decode(), "instrument": book.code.decode()}
    verb = random.choice("BS")
    match name:
        case "NO":
            other = {"other_trader": trader, "other_order_id": "00000002"}
            return symbol | other | {"verb": verb, "kind": "O", "trader": trader, "order_id": "00000001"}
        case "NE":
            return symbol | {"trader": trader, "entries": [symbol] * _few_or_all(NE.namesake, random)}
        case "MN":
            usage = {"short_trader": trader[4:], "status": "A", "limit_type": "1", "usage": "0" * 10, "limit": "9" * 10}
            return {"entries": [symbol | usage] * _few_or_all(MN.namesake, random)}
        case "KN":
            return symbol | {"status": "A", "entries": [symbol | {"verb": side, "ratio": "00000001"} for side in "BS"]}
        case "QW":
            return symbol | {"quantity": f"{random.randint(1, 100):08}", "side": verb}
        case _:
            return symbol | {"state": random.choice(STATES)}


def _few_or_all(shape: Any, random: Random) -> int:
    most: int = shape.most
    return most if random.random() < 0.05 else random.randint(1, 3)
