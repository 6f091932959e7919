"""Positions with their profit, and books with their margin and delta. None of it needs a limit."""

from msgspec import Struct

from gateway.backoffice.api.office import Call
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import Entity, Input, Name, Rows
from gateway.control import views
from risk.people import FIRM

MONEY_SECONDS = 1


class MoneyQuery(Input):
    entity: Entity | None = None
    client: Name = ""
    limit: Rows = 500


class Valuations(Struct):
    valuations: list[views.Valuation]
    is_cut: bool


class Books(Struct):
    books: list[views.BookView]
    is_cut: bool


async def valuations(call: Call, query: MoneyQuery) -> Valuations:
    """Each account's position in each instrument, carried ones too, with its mark and the day's profit."""
    question = views.GetValuations(call.firm, query.entity or FIRM, query.client)
    found = await call.watch.read(question, views.Valuation, MONEY_SECONDS, most=query.limit + 1)
    return Valuations(found[: query.limit], len(found) > query.limit)


async def books(call: Call, query: MoneyQuery) -> Books:
    """The profit, margin and deltas of one entity and client, or else of the firm and each team, trader and account."""
    question = views.GetBooks(call.firm, query.entity or (FIRM if query.client else None), query.client)
    found = await call.watch.read(question, views.BookView, MONEY_SECONDS, most=query.limit + 1)
    return Books(found[: query.limit], len(found) > query.limit)


ROUTES = [
    Route("GET", "/firms/{firm}/valuations", valuations),
    Route("GET", "/firms/{firm}/books", books),
]
