"""A firm's entities and clients as a tree, with how many limits each has."""

from collections import defaultdict
from heapq import nsmallest

from msgspec import Struct

from gateway.backoffice.api.mirror import Index, Place
from gateway.backoffice.api.office import Call
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import Input, Text
from gateway.backoffice.api.standing import standings_of
from gateway.control import views
from risk.people import FIRM, TEAM, TRADER, USER

MAX_CLIENTS = 300


class TreeQuery(Input):
    q: Text = ""


class TreeNode(Struct):
    entity: str
    client: str
    label: str
    parent: int | None
    active: int
    total: int
    is_suspended: bool
    is_disabled: bool


class Tree(Struct):
    nodes: list[TreeNode]
    more: int  # clients that are left out


async def tree(call: Call, query: TreeQuery) -> Tree:
    """The firm, its teams, traders and users, and under each its clients whose name holds `q`. Parents come first."""
    firm = await call.watch.view()
    standings = await standings_of(call, call.firm)
    index, wanted = standings.index, query.q.casefold()
    # A client that is suspended or disabled is shown before any other, whether or not it has limits.
    marked = {(each.entity, each.client) for each in firm.suspensions} | _disabled(firm)
    places = [place for place in index.nodes.keys() | marked if place[1] and wanted in place[1].casefold()]
    builder = _Builder(firm, index, sorted(nsmallest(MAX_CLIENTS, places, key=lambda each: (each not in marked, each))))
    root = builder.add(FIRM, firm.id, None)
    # A trader of several teams is under the first.
    teams: defaultdict[str, list[str]] = defaultdict(list)
    for trader in firm.traders:
        teams[trader.teams[0] if trader.teams else ""].append(trader.id)
    for team in [*firm.teams, ""]:
        parent = builder.add(TEAM + team, team, root) if team else root
        for name in teams[team]:
            builder.add(TRADER + name, name, parent)
    for user in firm.users:
        builder.add(USER + user.id, user.id, root)
    idle = standings.idle_counts({(node.entity, node.client) for node in builder.nodes})
    for node in builder.nodes:
        node.active -= idle[node.entity, node.client]
    return Tree(builder.nodes, max(len(places) - MAX_CLIENTS, 0))


def _disabled(firm: views.FirmView) -> set[Place]:
    traders = {(TRADER + each.id, "") for each in firm.traders if each.is_disabled}
    return traders | {(FIRM, client) for client in firm.disabled_clients}


class _Builder:
    def __init__(self, firm: views.FirmView, index: Index, clients: list[Place]) -> None:
        self._index = index
        self._clients: defaultdict[str, list[str]] = defaultdict(list)
        for entity, client in clients:
            self._clients[entity].append(client)
        self._suspended = {(each.entity, each.client) for each in firm.suspensions}
        self._disabled = _disabled(firm)
        self.nodes: list[TreeNode] = []

    def add(self, entity: str, label: str, parent: int | None) -> int:
        """An entity and its clients. Returns the entity's index."""
        position = len(self.nodes)
        self.nodes.append(self._node(entity, "", label, parent))
        self.nodes += [self._node(entity, client, client, position) for client in self._clients[entity]]
        return position

    def _node(self, entity: str, client: str, label: str, parent: int | None) -> TreeNode:
        place = entity, client
        total = len(self._index.nodes[place].limits) if place in self._index.nodes else 0
        return TreeNode(entity, client, label, parent, total, total, place in self._suspended, place in self._disabled)


ROUTES = [
    Route("GET", "/firms/{firm}/tree", tree),
]
