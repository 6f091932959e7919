"""The table of routes. It gives both the handlers and the OpenAPI description."""

from typing import Any

from gateway.backoffice.api import openapi
from gateway.backoffice.api.handlers import (
    approvals,
    history,
    limits,
    logon,
    money,
    overview,
    prices,
    ratios,
    sheets,
    tokens,
    trading,
    tree,
)
from gateway.backoffice.api.route import Route as Route


async def description() -> dict[str, Any]:
    """This description."""
    return openapi.describe(tuple(ROUTES))


ROUTES = [
    Route("POST", "/session", logon.log_on),
    Route("GET", "/session", logon.profile, scope="any"),
    Route("DELETE", "/session", logon.log_off, scope="logon"),
    Route("GET", "/tokens", tokens.tokens, scope="logon"),
    Route("POST", "/tokens", tokens.issue, scope="logon"),
    Route("DELETE", "/tokens/{id}", tokens.revoke, scope="logon"),
    Route("POST", "/prices", prices.feed, scope="prices", most_bytes=prices.MAX_BYTES),
    Route("GET", "/openapi.json", description),
    Route("GET", "/kinds", limits.kinds),
    Route("GET", "/overview", overview.overview),
    Route("GET", "/firms/{firm}", trading.firm),
    Route("GET", "/firms/{firm}/instruments", trading.instruments),
    Route("GET", "/firms/{firm}/prices", prices.sources),
    Route("GET", "/firms/{firm}/tree", tree.tree),
    Route("GET", "/firms/{firm}/limits", limits.limits),
    Route("POST", "/firms/{firm}/limits", limits.add),
    Route("PUT", "/firms/{firm}/limits/{id}", limits.edit),
    Route("DELETE", "/firms/{firm}/limits/{id}", limits.remove),
    Route("POST", "/firms/{firm}/limits/{id}/override", limits.override),
    Route("POST", "/firms/{firm}/limits/{id}/clear", limits.clear),
    Route("POST", "/firms/{firm}/suspensions", limits.suspend),
    Route("POST", "/firms/{firm}/handovers", limits.hand_over),
    Route("POST", "/firms/{firm}/imports", sheets.preview),
    Route("POST", "/firms/{firm}/imports/{id}", sheets.apply),
    Route("GET", "/firms/{firm}/export", sheets.export),
    Route("GET", "/firms/{firm}/usage", trading.usage),
    Route("GET", "/firms/{firm}/positions", trading.positions),
    Route("GET", "/firms/{firm}/valuations", money.valuations),
    Route("GET", "/firms/{firm}/books", money.books),
    Route("POST", "/firms/{firm}/adjustments", trading.adjust),
    Route("GET", "/firms/{firm}/orders", trading.orders),
    Route("GET", "/firms/{firm}/explain", trading.explain),
    Route("GET", "/firms/{firm}/kill", trading.kill_preview),
    Route("POST", "/firms/{firm}/kill", trading.kill),
    Route("GET", "/approvals", approvals.approvals),
    Route("GET", "/firms/{firm}/approvals/{id}", approvals.approval),
    Route("POST", "/firms/{firm}/approvals/{id}", approvals.decide),
    Route("GET", "/firms/{firm}/ratios", ratios.ratios),
    Route("GET", "/firms/{firm}/reports", ratios.reports),
    Route("GET", "/firms/{firm}/reports/{name}", ratios.report),
    Route("GET", "/history/refusals", history.refusals),
    Route("GET", "/history/actions", history.actions),
    Route("GET", "/history/limits", history.limits),
    Route("GET", "/firms/{firm}/days", sheets.days),
    Route("POST", "/firms/{firm}/replays", sheets.start_replay),
    Route("GET", "/firms/{firm}/replays/{id}", sheets.replay),
    Route("GET", "/firms/{firm}/replays/{id}/proposal", sheets.proposal),
]
