"""`sailgate approvals`: the second pair of eyes."""

from __future__ import annotations

from argparse import Namespace
from typing import TYPE_CHECKING

from gateway.cli import remote
from gateway.cli.parsing import Commands
from gateway.cli.remote import route
from gateway.cli.showing import (
    AWAITING,
    change_cells,
    conclude,
    print_json,
    print_table,
    say,
)

if TYPE_CHECKING:
    from gateway.cli.api import Api


def register(commands: Commands) -> None:
    group = commands.group("approvals", "see, approve or decline what awaits a second person")
    remote.add(group, "list", show, "show what awaits approval")
    for name, approve in (("approve", True), ("decline", False)):
        parser = remote.with_reason(remote.add(group, name, decide, f"{name} one request"))
        parser.add_argument("firm", type=remote.name)
        parser.add_argument("id", type=remote.name)
        parser.set_defaults(approve=approve)


def awaits_operator(what: str) -> int:
    say(f"{what} awaits approval by a second operator: see `sailgate approvals list`")
    return AWAITING


def show(api: Api, options: Namespace) -> None:
    approvals = [
        each
        if each["total"] == len(each["changes"]) and not each["has_more_details"]
        else api.get(route("firms", each["firm"], "approvals", each["id"]))
        for each in api.get("/approvals")
    ]
    if options.json:
        print_json(approvals)
        return
    if not approvals:
        say("nothing awaits approval")
    for approval in approvals:
        author = approval["author"]
        say(f"{approval['firm']} {approval['id']}: {approval['summary']}")
        say(f"asked by {approval['asked_by']} at {approval['time']}: {author.get('reason') or 'no reason given'}")
        for line in approval["details"]:
            say(f"  {line}")
        print_table(map(change_cells, approval["changes"]))
        say("you may approve it" if approval["can_approve"] else "someone else must approve it")
        print()


def decide(api: Api, options: Namespace) -> int:
    path = route("firms", options.firm, "approvals", options.id)
    outcome = api.call("POST", path, {"approve": options.approve, "reason": options.reason})
    if outcome["awaiting"] and not options.json:
        return awaits_operator("the request is now in your name, and")
    return conclude(options, outcome, "approved" if options.approve else "declined")
