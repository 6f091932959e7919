"""A firm as it trades now, and the kill switch."""

import asyncio
import contextlib
from decimal import Decimal
from itertools import islice
from typing import Annotated, Literal

from msgspec import Meta, Struct

from gateway.backoffice.api.errors import ApiError
from gateway.backoffice.api.office import Call
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import Entity, Input, Name, Outcome, Reason, Reasoned, Rows, Text
from gateway.backoffice.api.watch import USAGE_SECONDS, fullest_first
from gateway.base.errors import GatewayError
from gateway.control import views
from gateway.core.control import actions
from gateway.core.control.clearing import MAX_LOTS
from protocol import codes
from risk.model import Instrument
from risk.people import FIRM

INSTRUMENTS_SECONDS = 60
POSITIONS_SECONDS = 1
CAUTION_SECONDS = 1
SWITCH = {"cancel": "C", "disable": "D", "freeze": "F", "activate": "A"}

Price = Annotated[str, Meta(pattern=r"^[+-]?[0-9]{0,15}\.?[0-9]{0,15}$", description="a number like 1234.5")]


class InstrumentsQuery(Input):
    q: Text = ""
    limit: Rows = 50


class InstrumentRow(Struct):
    symbol: str
    name: str
    product: str
    submarket: str
    tick: Decimal
    reference_price: Decimal | None


class UsageQuery(Input):
    entity: Entity | None = None
    client: Name = ""
    account: Name = ""  # of those that a limit counts apart
    limit: Rows = 1000


class PositionsQuery(Input):
    entity: Entity = FIRM


class Target(PositionsQuery):
    client: Name = ""


class OrdersQuery(Target):
    limit: Rows = 500


class Orders(Struct):
    orders: list[views.OrderView]
    is_cut: bool


class ExplainQuery(Input, kw_only=True):
    trader: Name
    account: Name = ""
    symbol: Name
    side: Literal["buy", "sell"] = "buy"
    quantity: Annotated[int, Meta(ge=0, le=99_999_999)] | None = None
    price: Price | None = None


class Kill(Reasoned, kw_only=True):
    entity: Entity
    client: Name = ""
    action: Literal["cancel", "disable", "freeze", "activate"]


class Adjustment(Input, kw_only=True):
    trader: Name
    account: Name
    symbol: Name
    side: Literal["buy", "sell"]
    quantity: Annotated[int, Meta(ge=1, le=MAX_LOTS)]
    price: Annotated[str, Meta(max_length=20)] | None = None
    reason: Reason


async def firm(call: Call) -> views.FirmView:
    """The firm's link, users, traders, suspensions, tripped guards, trips and kills."""
    return await call.watch.view()


async def instruments(call: Call, query: InstrumentsQuery) -> list[InstrumentRow]:
    """Today's instruments whose symbol or name holds `q`."""
    listed = await call.watch.read(views.GetInstruments(call.firm), Instrument, INSTRUMENTS_SECONDS)
    wanted = query.q.casefold()
    found = (each for each in listed if wanted in f"{each.symbol} {each.name}".casefold())
    return [
        InstrumentRow(each.symbol, each.name, each.product, each.submarket, each.tick, each.reference_price)
        for each in islice(found, query.limit)
    ]


async def usage(call: Call, query: UsageQuery) -> list[views.UsageView]:
    """Fullest first: all that has been used today, or every counting limit on one entity and client."""
    if query.entity is None and not query.client:
        found = (await call.watch.usage()).fullest_first
    else:
        question = views.GetUsage(call.firm, query.entity or FIRM, query.client, most_unused=query.limit)
        found = await call.watch.read(question, views.UsageView, USAGE_SECONDS)
        found = sorted(found, key=lambda each: (fullest_first(each), each.usage == "0"))
    return list(islice((each for each in found if query.account in ("", each.account)), query.limit))


async def positions(call: Call, query: PositionsQuery) -> list[views.PositionView]:
    """What each trader and account has bought and sold today, and has open."""
    return await call.watch.read(views.GetPositions(call.firm, query.entity), views.PositionView, POSITIONS_SECONDS)


async def adjust(call: Call, body: Adjustment) -> Outcome:
    """Count a give-up, an exercise or a break as a trade. For operators."""
    names = {"trader": body.trader, "account": body.account, "symbol": body.symbol}
    terms = {"is_buy": body.side == "buy", "quantity": body.quantity, "price": body.price}
    return await call.act(actions.Adjust, body.reason, **names, **terms)


async def orders(call: Call, query: OrdersQuery) -> Orders:
    """Open orders and quotes."""
    found = await call.read(views.GetOrders(call.firm, query.entity, query.client), views.OrderView, query.limit + 1)
    return Orders(found[: query.limit], len(found) > query.limit)


async def explain(call: Call, query: ExplainQuery) -> views.Explanation:
    """Every limit on a trader, account and instrument. With a quantity, whether that order would pass."""
    order = (query.side == "buy", query.quantity, query.price)
    question = views.Explain(call.firm, query.trader, query.account, query.symbol, *order)
    return (await call.read(question, views.Explanation))[0]


async def kill_preview(call: Call, query: Target) -> views.KillPreview:
    """What a kill would cancel."""
    return (await call.read(views.GetKillPreview(call.firm, query.entity, query.client), views.KillPreview))[0]


async def kill(call: Call, body: Kill) -> Outcome:
    """Cancel everything of an entity or client, also disable it, also freeze its connections, or activate it."""
    require_action(call, body.action)
    action = SWITCH[body.action]
    outcome = await call.act(actions.Switch, body.reason, entity=body.entity, client=body.client, action=action)
    if body.client and body.action != "activate":
        # Only afterwards, and only if it can be had: the kill is stored, and its answer must say so.
        with contextlib.suppress(GatewayError, TimeoutError):
            async with asyncio.timeout(CAUTION_SECONDS):
                outcome.cautions = (await kill_preview(call, Target(entity=body.entity, client=body.client))).cautions
    return outcome


def require_action(call: Call, action: str) -> None:
    if action in ("disable", "freeze") and not call.user.can_disable:
        raise ApiError(403, f"{call.user.id} may cancel but not disable: it lacks can_disable", codes.NOT_ALLOWED)


ROUTES = [
    Route("GET", "/firms/{firm}", firm),
    Route("GET", "/firms/{firm}/instruments", instruments),
    Route("GET", "/firms/{firm}/usage", usage),
    Route("GET", "/firms/{firm}/positions", positions),
    Route("POST", "/firms/{firm}/adjustments", adjust),
    Route("GET", "/firms/{firm}/orders", orders),
    Route("GET", "/firms/{firm}/explain", explain),
    Route("GET", "/firms/{firm}/kill", kill_preview),
    Route("POST", "/firms/{firm}/kill", kill),
]
