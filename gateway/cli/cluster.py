"""The commands that show a cluster, and move firms between its gateways."""

import asyncio
from argparse import Namespace

import msgspec

from config.document import data_dir_of
from gateway.cli.parsing import Commands
from gateway.cli.showing import print_json, print_table, say
from gateway.control import channel, commands as control


def register(commands: Commands) -> None:
    group = commands.group("cluster", "show the cluster, and move firms between its gateways")
    parser = group.add("status", status, "each gateway, and each firm's owner and standby")
    parser.add_argument("--json", action="store_true", help="for scripts")
    parser = group.add("move", move, "hand a firm over to a gateway")
    parser.add_argument("firm")
    parser.add_argument("node")
    parser = group.add("drain", drain, "hand all of a gateway's firms over to the others")
    parser.add_argument("node")


def status(options: Namespace) -> None:
    view = asyncio.run(channel.ask(data_dir_of(options.config), control.GetCluster(), control.ClusterView))
    nodes = [_node_cells(node) for node in view.nodes]
    firms = [_firm_cells(firm, view) for firm in sorted({held.firm for node in view.nodes for held in node.firms})]
    refusals = {node.node: node.refusal for node in view.nodes if node.refusal}
    if options.json:
        print_json(msgspec.to_builtins({"nodes": nodes, "firms": firms, "refusals": refusals}))
        return
    print_table(nodes)
    say("")
    print_table(firms)
    for name, refusal in refusals.items():
        say(f"at {name}, {refusal}")


def _node_cells(node: control.NodeView) -> dict[str, object]:
    state = (
        "absent"
        if not node.is_present
        else "cut off"
        if not node.is_connected
        else "draining"
        if node.is_draining
        else "present"
    )
    owned = sum(held.role == "owner" for held in node.firms)
    return {"node": node.node, "state": state, "listen": node.listen, "release": node.release, "firms": owned}


def _firm_cells(firm: str, view: control.ClusterView) -> dict[str, object]:
    roles = {node.node: held for node in view.nodes for held in node.firms if held.firm == firm}
    owners = sorted(
        (name for name, held in roles.items() if held.role == "owner"), key=lambda name: not roles[name].has_lease
    )
    owned = roles[owners[0]] if owners else None
    return {
        "firm": firm,
        "owner": owners[0] if owners else "",
        "lease": "none" if owned is None else "held" if owned.has_lease else "lapsed",
        "link": "up" if owned and owned.is_up else "down",
        "unreplicated": owned.lag if owned else 0,
        "standby": ", ".join(name for name, held in roles.items() if held.role == "standby"),
    }


def move(options: Namespace) -> None:
    command = control.Move(options.firm, options.node)
    done = asyncio.run(channel.ask(data_dir_of(options.config), command, control.Done))
    say(f"firm {options.firm} {'has moved to' if done.made else 'is already at'} {options.node}")


def drain(options: Namespace) -> None:
    done = asyncio.run(channel.ask(data_dir_of(options.config), control.Drain(options.node), control.Done))
    say(f"{options.node} is drained; firms moved: {done.made}")
