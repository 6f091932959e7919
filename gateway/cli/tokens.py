"""`sailgate token`."""

from __future__ import annotations

from argparse import Namespace
from typing import TYPE_CHECKING

from gateway.base.errors import GatewayError
from gateway.cli import remote
from gateway.cli.parsing import Commands
from gateway.cli.remote import route
from gateway.cli.showing import picked, print_json, print_table, remark, say

if TYPE_CHECKING:
    from gateway.cli.api import Api


def register(commands: Commands) -> None:
    group = commands.group("token", "make, list or revoke API tokens for scripts")
    parser = remote.add(group, "create", create, "make a token, and print its secret this once")
    parser.add_argument("name", type=remote.name)
    parser.add_argument(
        "--scope", action="append", required=True, choices=("read", "change", "prices"), help="may be repeated"
    )
    parser.add_argument("--days", type=remote.count, default=90, help="until it expires: 90 by default, 366 at most")
    remote.add(group, "list", show, "show your tokens, or for an operator everyone's")
    parser = remote.add(group, "revoke", revoke, "end a token at once")
    parser.add_argument("name", type=remote.name)
    parser.add_argument("--of", type=remote.name, metavar="USER", help="for an operator: whose it is")


def create(api: Api, options: Namespace) -> None:
    issued = api.call("POST", "/tokens", {"name": options.name, "scopes": options.scope, "days": options.days})
    if options.json:
        print_json(issued)
    else:
        say(issued["secret"])
        remark(f"It is not shown again, and expires at {issued['token']['expires']}.")


def show(api: Api, options: Namespace) -> None:
    tokens = api.get("/tokens")
    if options.json:
        print_json(tokens)
    else:
        print_table((picked(token, "user name scopes created expires") for token in tokens), "no tokens")


def revoke(api: Api, options: Namespace) -> None:
    user = options.of or api.profile["user"]
    found = [token for token in api.get("/tokens") if (token["user"], token["name"]) == (user, options.name)]
    if not found:
        raise GatewayError(f"you can see no token of {user} named {options.name!r} at this gateway")
    revoked = api.call("DELETE", route("tokens", found[0]["id"]))
    if options.json:
        print_json(revoked)
    else:
        say("revoked")
