"""`sailgate demo`: a short story, told by the real answers of a gateway and a simulated venue."""

import asyncio
import shlex
import shutil
import signal
import sys
import tempfile
from pathlib import Path
from typing import Any, TypeVar

import tomli_w

from config.document import read_document
from gateway.base.build import is_compiled
from gateway.demo import flow
from gateway.demo.flow import PASSWORD
from gateway.launch import HOST, LaunchError, Running, Site, launch, prepare, running_gateway, running_venue
from protocol.client import Client
from protocol.errors import Disconnected, Refused
from protocol.messages import AboutOrder, Message, OrderReport, Trade, Usage, Verb
from protocol.requests import Limit

# These names are the bundled example's.
FIRM = "KITE"
FIX_USER = "KITEFIX"
FUTURE = "NX0001"
MULTIPLIER = 10
STORY_SECONDS = 30
WATCH_SECONDS = 0.5

Notice = TypeVar("Notice", bound=Message)


class WrongTurn(Exception):
    """A step did not go as told."""


def run() -> int:
    how = "compiled" if is_compiled() else "interpreted (the compiled wheel is faster)"
    print(f"Starting a simulated venue and the gateway, which runs {how}.", flush=True)
    try:
        with tempfile.TemporaryDirectory(prefix="sailgate-demo-") as folder, launch(Path(folder)) as site:
            asyncio.run(tell(site))
    except (WrongTurn, LaunchError, Refused, Disconnected) as error:
        print(f"\nThe demo failed: {error}", file=sys.stderr)
        return 1
    print("\nEvery answer above came from the gateway, and was checked. The venue and the gateway have stopped.")
    print(f"To keep them running, with live flow and the risk console:\n\n    {_program()} demo --stay")
    return 0


def _program() -> str:
    """As it can be typed here: `make demo` runs a `sailgate` that is not on the path."""
    beside = Path(sys.executable).with_name("sailgate")
    if shutil.which("sailgate") == str(beside) or not beside.exists():
        return "sailgate"
    return shlex.quote(str(beside.relative_to(Path.cwd()) if Path.cwd() in beside.parents[1:] else beside))


def stay() -> int:
    print("Starting a simulated venue and the gateway.", flush=True)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        with tempfile.TemporaryDirectory(prefix="sailgate-demo-") as folder:
            site = _site_with_fix(Path(folder))
            with running_venue(site) as venue, running_gateway(site) as gateway:
                asyncio.run(keep_trading(Running(**vars(site), venue=venue, gateway=gateway)))
    except KeyboardInterrupt:
        print("\nThe venue and the gateway have stopped.")
    except (LaunchError, Refused, Disconnected) as error:
        print(f"\nThe demo failed: {error}", file=sys.stderr)
        return 1
    return 0


def _site_with_fix(folder: Path) -> Site:
    """The flow has logged on as each of the example's trading users, so a visitor gets one of its own."""
    site = prepare(folder, fix=True)
    settings = read_document(site.config)
    settings["users"].append({"id": FIX_USER, "password": PASSWORD, "role": "trader", "traders": ["KITE0004"]})
    site.config.write_text(tomli_w.dumps(settings), encoding="utf-8")
    return site


async def keep_trading(site: Running) -> None:
    """Until interrupted, or until the venue or the gateway ends, which leaving its context then reports."""
    users = flow.cast()
    await flow.set_limits(site, users)
    trading = asyncio.create_task(flow.flow(site, users))
    url = f"http://{HOST}:{site.http_port}/"
    print(
        f"\nThe console is at {url}\n"
        f"Log on as KITERISK, with the password {PASSWORD}. It manages {FIRM}, and may disable it.\n"
        "With the same password, CLEARING manages both firms, and CONTROL1 is the operator, who can activate.\n\n"
        f"    {_program()} status --url {url} --user KITERISK\n\n"
        f"FIX 4.4 and 4.2 are at {HOST}:{site.fix_port}, with the TargetCompID SAILGATE and the same password.\n"
        f"Trade as {FIX_USER}, for example in {FUTURE}, or take the drop copy as CLEARING.\n"
        f"The wire is at {HOST}:{site.gateway_port}. Four traders are at work. Ctrl-C stops it all, and keeps nothing.",
        flush=True,
    )
    try:
        while site.venue.process.poll() is None and site.gateway.process.poll() is None:
            if (await asyncio.wait([trading], timeout=WATCH_SECONDS))[0]:
                return trading.result()
        return None
    finally:
        # Ctrl-C reaches the venue too, so the flow may have lost it first.
        trading.cancel()
        await asyncio.gather(trading, return_exceptions=True)


async def tell(site: Site) -> None:
    port = site.gateway_port
    print(f"\n    {FIRM}'s trader and risk manager --> gateway :{port} --> venue :{site.venue_port} <-- the market")
    async with (
        await Client.connect(HOST, port, "KITEALGO", PASSWORD, trader="KITE0001") as trader,
        await Client.connect(HOST, port, "KITERISK", PASSWORD, subscribe=["MN"]) as manager,
        await Client.connect(HOST, site.venue_port, "THECROWD", PASSWORD, trader="CRWD0001") as market,
    ):
        story = Story(trader, manager, market)
        steps = (story.trade, story.fat_finger, story.usage, story.position_limit, story.loss_limit, story.kill_switch)
        try:
            async with asyncio.timeout(STORY_SECONDS):
                for number, step in enumerate(steps, 1):
                    print(f"\n{number}. ", end="")
                    await step()
        except TimeoutError:
            raise WrongTurn(f"the next answer did not come within {STORY_SECONDS} seconds") from None


class Story:
    def __init__(self, trader: Client, manager: Client, market: Client) -> None:
        self.trader, self.manager, self.market = trader, manager, market

    async def trade(self) -> None:
        print(f"Orders trade. {FUTURE} is an index future.")
        await self.buy_from_market(10)

    async def fat_finger(self) -> None:
        print("A fat finger is refused, and never reaches the venue.")
        await self.enter_in_vain("B", 1000, 8200, code=3130)

    async def usage(self) -> None:
        print("The risk manager sets a position limit, and sees its usage climb.")
        answer = await self.manager.set_limits(FIRM, [Limit("TL", 50, FUTURE)])
        check(answer, refused=())
        show("manager", f"limit {FIRM} to 50 long", answer.type, "in force")
        for quantity, percent in ((20, 60), (15, 90)):
            await self.buy_from_market(quantity)
            await self.see_usage(percent)

    async def position_limit(self) -> None:
        print("A fill passes the limit. The gateway clears the buy side, and leaves the way out open.")
        bid = await self.enter("B", 5, 8190)
        await self.enter("S", 5, 8210)
        await self.buy_from_market(10)
        await self.see_usage(100)
        await self.see_removal(bid, "T", "by the limit")
        await self.enter_in_vain("B", 1, 8190, code=3121)
        await self.enter("S", 8, 8215)

    async def loss_limit(self) -> None:
        print("The manager limits the day's loss instead. The market falls, and the trader can only close.")
        answer = await self.manager.set_limits(FIRM, [Limit("TL", None, FUTURE), Limit("LS", 50_000)])
        check(answer, refused=())
        show("manager", "limit loss to 50000", answer.type, "in force")
        bid = await self.enter("B", 5, 8050)
        for price, percent in ((8140, 60), (8100, 100)):
            offer = await self.market.enter(FUTURE, "S", 100, price)
            show("market", describe(offer), offer.type, f"the 55 bought at 8200 are now marked at {price}")
            await self.see_loss(percent, 55 * (8200 - price) * MULTIPLIER)
        await self.see_removal(bid, "T", "by the limit")
        await self.enter_in_vain("B", 1, 8100, code=3180)
        await self.market.enter(FUTURE, "B", 40, 8095)
        await self.see_fill(await self.enter("S", 40, 8095))

    async def kill_switch(self) -> None:
        print("The kill switch clears the rest, and disables the firm.")
        answer = await self.manager.kill(FIRM, disable=True)
        check(answer, orders_cancelled=2)
        show("manager", f"kill {FIRM}", answer.type, f"complete: {answer.orders_cancelled} orders cancelled")
        for _ in range(answer.orders_cancelled):
            removal = await notice(self.trader, OrderReport, type="NZ", status="R", verb="S")
            show("trader", "", removal.type, f"removed by the kill switch: {describe(removal)}")
        await self.enter_in_vain("S", 1, 8210, code=1107)

    async def enter(self, verb: Verb, quantity: int, price: int) -> OrderReport:
        order = await self.trader.enter(FUTURE, verb, quantity, price)
        check(order, type="KE", verb=verb, quantity=quantity, price=price)
        show("trader", describe(order), order.type, f"entered as order {order.order_id}")
        return order

    async def enter_in_vain(self, verb: Verb, quantity: int, price: int, code: int) -> None:
        asked = in_words(verb, quantity, price)
        try:
            await self.trader.enter(FUTURE, verb, quantity, price)
        except Refused as refusal:
            show("trader", asked, "ER", f"refused, {refusal.code}: {refusal.text}")
            check(refusal, code=code)
        else:
            raise WrongTurn(f"{asked} was entered, and should have been refused with {code}")

    async def buy_from_market(self, quantity: int) -> None:
        await self.market.enter(FUTURE, "S", quantity, 8200)
        await self.see_fill(await self.enter("B", quantity, 8200))

    async def see_fill(self, order: OrderReport) -> None:
        fill = await notice(self.trader, Trade, type="NT", order_id=order.order_id)
        check(fill, quantity=order.quantity, price=order.price)
        show("trader", "", fill.type, f"filled: {describe(fill)}")

    async def see_usage(self, percent: int) -> None:
        show_usage(await notice(self.manager, Usage, limit_type="TL", percent=percent), "long")

    async def see_loss(self, percent: int, loss: int) -> None:
        show_usage(await notice(self.manager, Usage, limit_type="LS", percent=percent, usage=loss), "lost")

    async def see_removal(self, order: OrderReport, status: str, why: str) -> None:
        removal = await notice(self.trader, OrderReport, type="NZ", order_id=order.order_id, status=status)
        show("trader", "", removal.type, f"removed {why}: {describe(removal)}")


async def notice(client: Client, kind: type[Notice], /, **expected: Any) -> Notice:
    message = await client.next_notice()
    if not isinstance(message, kind):
        raise WrongTurn(f"expected a notice of kind {kind.__name__}, and got {message}")
    check(message, **expected)
    return message


def check(answer: object, /, **expected: Any) -> None:
    for name, value in expected.items():
        if getattr(answer, name) != value:
            raise WrongTurn(f"expected {name} {value!r}, and got {answer!r}")


def describe(order: AboutOrder) -> str:
    return in_words(order.verb, order.quantity, order.price)


def in_words(verb: Verb, quantity: int, price: object) -> str:
    return f"{'buy' if verb == 'B' else 'sell'} {quantity} at {price}"


def show_usage(usage: Usage, what: str) -> None:
    bar = ("#" * (usage.percent // 10)).ljust(10, ".")
    show("manager", "", usage.type, f"[{bar}] {usage.percent}%: {what} {usage.usage} of {usage.limit}")


def show(who: str, asked: str, message_type: str, answer: str) -> None:
    print(f"   {who:8} {asked:22} <- {message_type} {answer}", flush=True)
