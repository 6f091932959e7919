"""A firm's entities and clients as a tree, with how many limits each has."""

from collections import defaultdict
from heapq import nsmallest

from msgspec import Struct

from gateway.backoffice.api.mirror import Index, Place
from gateway.backoffice.api.office import Call
from gateway.backoffice.api.route import Route
from gateway.backoffice.api.shapes import Input, Text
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


class Tree(Struct):
    nodes: list[TreeNode]
    more: int  # clients that are left out


async def tree(call: Call, query: TreeQuery) -> Tree:
    """The firm, its teams, traders and users, and under each its clients whose name holds `q`. Parents come first."""
    firm = await call.watch.view()
    index = await call.watch.mirror.current()
    wanted = query.q.casefold()
    places = [place for place in index.nodes if place[1] and wanted in place[1].casefold()]
    builder = _Builder(firm, index, nsmallest(MAX_CLIENTS, places))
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
    return Tree(builder.nodes, max(len(places) - MAX_CLIENTS, 0))


class _Builder:
    def __init__(self, firm: views.FirmView, index: Index, clients: list[Place]) -> None:
        self._index = index
        self._clients: defaultdict[str, list[str]] = defaultdict(list)
        for entity, client in clients:
            self._clients[entity].append(client)
        self._suspenders: defaultdict[Place, list[str]] = defaultdict(list)
        for each in firm.suspensions:
            self._suspenders[each.entity, each.client].append(each.manager)
        self.nodes: list[TreeNode] = []

    def add(self, entity: str, label: str, parent: int | None) -> int:
        """An entity and its clients. Returns the entity's index."""
        position = len(self.nodes)
        self.nodes.append(self._node(entity, "", label, parent))
        self.nodes += [self._node(entity, client, client, position) for client in self._clients[entity]]
        return position

    def _node(self, entity: str, client: str, label: str, parent: int | None) -> TreeNode:
        node, suspenders = self._index.nodes.get((entity, client)), self._suspenders[entity, client]
        total = len(node.limits) if node else 0
        suspended = sum(node.filters.get(manager, 0) for manager in suspenders) if node else 0
        return TreeNode(entity, client, label, parent, total - suspended, total, bool(suspenders))


ROUTES = [
    Route("GET", "/firms/{firm}/tree", tree),
]
