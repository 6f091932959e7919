"""`sailgate kill` and `activate`."""

from __future__ import annotations

import sys
import time
from argparse import Namespace
from typing import TYPE_CHECKING

from gateway.base.errors import GatewayError
from gateway.cli import remote
from gateway.cli.kill_all import Report, firms_of
from gateway.cli.parsing import Commands
from gateway.cli.remote import route
from gateway.cli.showing import DONE, INCOMPLETE, REFUSED, UNANSWERED, conclude, in_words, print_json, remark, say

if TYPE_CHECKING:
    from gateway.cli.api import Api

# The order process holds the HTTP socket, so a dead back office hangs rather than refuses.
FALLBACK_SECONDS = 2.0
POLL_SECONDS = 0.1
AFTERWARDS = {
    "cancel": "which may enter new ones",
    "disable": "and disables it",
    "freeze": "disables it, and logs its users out until an operator activates it",
}
PROGRESS_SECONDS = 1.0


def register(commands: Commands) -> None:
    parser = commands.add("kill", kill, "cancel all of a firm's, team's, trader's or client's", takes_config=False)
    remote.with_wire_password(remote.with_reason(remote.with_access(parser)))
    firms = parser.add_mutually_exclusive_group(required=True)
    firms.add_argument("firm", type=remote.name, nargs="?")
    firms.add_argument("--all", action="store_true", help="every firm that you manage")
    who = parser.add_mutually_exclusive_group()
    for flag in ("--team", "--trader", "--trading-user"):
        who.add_argument(flag, type=remote.name, metavar="ID")
    parser.add_argument("--client", type=remote.name, metavar="ACCOUNT")
    parser.add_argument("--disable", action="store_true", help="also refuse new orders, until an operator activates")
    parser.add_argument("--freeze", action="store_true", help="disable, and also log its users out and keep them out")
    parser.add_argument("--yes", action="store_true", help="do not ask")
    parser.add_argument("--wait", type=remote.count, default=60, metavar="SECONDS", help="for completion: 60")
    parser.add_argument(
        "--wire", action="store_true", help="bypass the back office; the logon replaces your other wire connection"
    )
    parser.add_argument("--gateway", metavar="URL", help="the wire, as tcp://HOST:PORT or tls://HOST:PORT")
    parser = remote.add(commands, "activate", activate, "let disabled or frozen traders or a client trade again")
    remote.with_reason(remote.with_entity(parser))


def activate(api: Api, options: Namespace) -> int:
    body = {**remote.target_of(options), "action": "activate", "reason": options.reason}
    outcome = api.call("POST", route("firms", options.firm, "kill"), body)
    return conclude(options, outcome, "activated" if outcome["made"] else "nothing was disabled")


def kill(options: Namespace) -> int:
    from gateway.cli.api import NoOwner, Unanswered

    if options.all and remote.narrowing(options):
        raise GatewayError("--all kills whole firms: name one firm to kill a part of it")
    attempt = KillOfAll(options) if options.all else Kill(options)
    try:
        return attempt.run()
    except GatewayError as error:
        if isinstance(error, Unanswered) or attempt.may_be_stored:
            print(f"{error}\nThe kill is not known to be complete.", file=sys.stderr)
            return UNANSWERED
        if isinstance(error, NoOwner):
            print(f"{error}\nNothing was cancelled. Send the kill to the firm's own gateway.", file=sys.stderr)
            return REFUSED
        raise


class Kill:
    def __init__(self, options: Namespace) -> None:
        from gateway.cli.wire import wire_of

        self.options, self.whom, self.wire = options, remote.target_of(options), wire_of(options)
        self.action = "freeze" if options.freeze else "disable" if options.disable else "cancel"
        self.token = None if options.wire else remote.token_of(options)
        self.is_confirmed: bool = options.yes
        self.may_be_stored = False  # by the back office, whatever the wire then says
        self.no_wire = "" if self.wire else "give the wire's address with --gateway or --config"
        if self.token is not None:
            self.no_wire = "the wire takes no token: give --user, --wire and a password"
        if options.client:
            self.no_wire = "the wire cannot kill a client: kill its traders instead"
        who = in_words(**self.whom)
        self.target = f"firm {options.firm}" if who == "firm" else f"{who} of {options.firm}"

    def run(self) -> int:
        from gateway.cli.api import PATIENCE_SECONDS, Api, Unanswered

        if self.options.wire:
            if self.no_wire:
                raise GatewayError(self.no_wire)
            return self._over_wire(remote.wire_login_of(self.options))
        api = Api(
            remote.url_of(self.options), self.options.ca_file, PATIENCE_SECONDS if self.no_wire else FALLBACK_SECONDS
        )
        if self.token is not None:
            api.use_token(self.token)
            return self._through(api)
        login = remote.login_of(self.options)
        try:
            with api:
                api.log_on(*login)
                return self._through(api)
        except Unanswered as error:
            if self.no_wire:
                raise Unanswered(f"{error}; {self.no_wire}") from None
            # The first kill may have been stored. A second does no harm, and its RC covers the same orders.
            remark(f"{error}: going over the wire")
        return self._over_wire(remote.wire_login_of(self.options, login))

    def _through(self, api: Api) -> int:
        from gateway.cli.api import ApiError, NoOwner

        options, path = self.options, route("firms", self.options.firm, "kill")
        try:
            preview = api.get(path, **self.whom)
            for caution in preview.get("cautions", []):
                remark(f"warning: {caution}")
            self._confirm(f"{preview['orders']} orders and {preview['quotes']} quotes")
        except NoOwner:  # the kill itself waits longer for one
            self._confirm("every order and quote")
        body = {**self.whom, "action": self.action, "reason": options.reason}
        self.may_be_stored = True
        try:
            kill_id = api.call("POST", path, body)["kill"]
        except (ApiError, NoOwner):
            self.may_be_stored = False
            raise
        return self._follow(api, kill_id)

    def _follow(self, api: Api, kill_id: str) -> int:
        from gateway.cli.api import NoOwner

        deadline, next_word = time.monotonic() + self.options.wait, 0.0
        while True:
            try:
                kills = api.get(route("firms", self.options.firm))["kills"]
            except NoOwner:
                if time.monotonic() >= deadline:
                    raise
                remark("The kill is stored. Waiting for a gateway to take the firm over.")
                continue
            view = next((each for each in kills if each["id"] == kill_id), None)
            if view is None:
                raise GatewayError("the kill was stored, and is no longer listed: look at `sailgate orders`")
            if view.get("is_abandoned"):
                raise GatewayError(
                    "the kill is abandoned, since the firm has started afresh: orders may rest, so kill again"
                )
            if view["is_complete"] or time.monotonic() >= deadline:
                progress = (view["is_complete"], view["cancelled"], view["remaining"])
                return self._finish("api", *progress, is_known=view.get("is_client_known", True))
            if time.monotonic() >= next_word:
                remark(f"{view['cancelled']} cancelled, {view['remaining']} to go")
                next_word = time.monotonic() + PROGRESS_SECONDS
            time.sleep(POLL_SECONDS)

    def _over_wire(self, login: tuple[str, str]) -> int:
        assert self.wire is not None
        self._introduce_wire(login[0])
        options = self.options
        cancelled = self.wire.kill(
            login, options.firm, self.whom["entity"], options.disable, options.wait, freeze=options.freeze
        )
        return self._finish("wire", cancelled is not None, cancelled, None if cancelled is None else 0)

    def _introduce_wire(self, user: str) -> None:
        remark(f"Logging on to the wire replaces any other wire connection of {user}.")
        if self.options.reason:
            remark("The wire carries no reason: yours is not recorded.")
        self._confirm("every order and quote")

    def _confirm(self, what: str) -> None:
        remark(f"This cancels {what} of {self.target}, {AFTERWARDS[self.action]}.")
        if not self.is_confirmed:
            print("Go ahead? [y/N] ", end="", file=sys.stderr, flush=True)
            if sys.stdin.readline().strip().lower() not in ("y", "yes"):
                raise GatewayError("nothing was cancelled: answer y, or give --yes")
            self.is_confirmed = True

    def _finish(
        self, via: str, is_complete: bool, cancelled: int | None, remaining: int | None, *, is_known: bool = True
    ) -> int:
        if self.options.json:
            told = {"via": via, "is_complete": is_complete, "cancelled": cancelled, "remaining": remaining}
            print_json(told if is_known else told | {"is_client_known": False})
        elif is_complete and not (is_known or cancelled):
            say(f"no such client is known: nothing was cancelled. The kill of {self.target} is stored.")
        elif is_complete:
            say(f"complete: {cancelled} orders cancelled")
        else:
            left = f", with {remaining} to go" if remaining else ""
            say(f"NOT complete after {self.options.wait} s{left}. The kill is stored, and the gateway keeps at it.")
        return DONE if is_complete else INCOMPLETE


class KillOfAll(Kill):
    def __init__(self, options: Namespace) -> None:
        super().__init__(options)
        self.firms: list[str] = []
        self.report = Report(options.json)

    def _name(self, firms: list[str]) -> None:
        if not firms:
            raise GatewayError("that user manages no firm")
        self.firms, self.target = firms, f"each of {', '.join(firms)}"

    def _through(self, api: Api) -> int:
        from gateway.cli.api import ApiError

        self._name(api.profile["firms"])
        self._confirm("every order and quote")
        self.may_be_stored = True
        try:
            kills = api.call("POST", "/kills", {"action": self.action, "reason": self.options.reason, "wait": 0})
        except ApiError:
            self.may_be_stored = False
            raise
        deadline = time.monotonic() + self.options.wait
        while True:
            for each in kills["firms"]:
                self.report.note(each)
            if kills["is_settled"] or time.monotonic() >= deadline:
                return self.report.conclude(self.firms, "api")
            time.sleep(POLL_SECONDS)
            kills = api.get(route("kills", kills["id"]))

    def _over_wire(self, login: tuple[str, str]) -> int:
        assert self.wire is not None
        self._name(self.firms or firms_of(login[0], self.options.config))
        self._introduce_wire(login[0])
        options = self.options
        left = [firm for firm in self.firms if not self.report.is_complete(firm)]
        self.wire.kill_firms(login, left, options.disable, options.freeze, options.wait, self.report.note_from_wire)
        return self.report.conclude(self.firms, "wire")
