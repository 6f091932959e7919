"""`sailgate demo --cluster`: a firm's owner is killed under load, and the outcome is checked against the venue."""

import asyncio
import signal
import sys
import tempfile
from contextlib import AsyncExitStack
from decimal import Decimal
from pathlib import Path

from gateway.base.errors import GatewayError
from gateway.demo.failover import LEASE_SECONDS, Story
from gateway.demo.flow import PASSWORD
from gateway.demo.load import Fills, Taker
from gateway.demo.story import FUTURE, WrongTurn
from gateway.launch import HOST, LaunchError
from gateway.launch.cluster import RunningCluster, launch_cluster
from protocol.client import Client
from protocol.errors import Disconnected, Refused, Unanswered

# These names are the bundled example's: a user, its trader, an instrument, its price and its tick.
MEMBERS = (
    ("KITEALGO", "KITE0001", FUTURE, "8200", "0.5"),
    ("KITERATE", "KITE0003", "ON0001", "96.82", "0.01"),
    ("WRENALGO", "WREN0001", "NO0001", "112.5", "0.1"),
)
STEP_SECONDS = 60


def run() -> int:
    print("Starting three NATS servers, a simulated venue and two gateways.", flush=True)
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with (
            tempfile.TemporaryDirectory(prefix="sailgate-demo-") as folder,
            launch_cluster(Path(folder), lease_ms=LEASE_SECONDS * 1000) as cluster,
        ):
            asyncio.run(tell(cluster))
    except (WrongTurn, LaunchError, GatewayError, Refused, Disconnected, Unanswered) as error:
        print(f"\nThe demo failed: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nThe demo was interrupted. All that it started has stopped.", file=sys.stderr)
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous)
    print("\nEvery outcome above was checked. The gateways, the venue and NATS have stopped.")
    return 0


async def tell(cluster: RunningCluster) -> None:
    first, *others = (node.address for node in cluster.nodes.values())
    async with AsyncExitStack() as stack:
        market = await Client.connect(HOST, cluster.venue_port, "THECROWD", PASSWORD, trader="CRWD0001")
        stack.push_async_callback(market.abort)
        takers = []
        for user, trader, symbol, price, tick in MEMBERS:
            client = await Client.connect(*first, user, PASSWORD, trader=trader, others=others)
            stack.push_async_callback(client.abort)
            takers.append(Taker(client, symbol, Decimal(price), Decimal(tick)))
            await takers[-1].find_liquidity(market)
        story = Story(cluster.nodes, takers, Fills(market))
        stack.push_async_callback(story.end)
        steps = (story.load, story.limit, story.kill, story.limit_holds, story.orders_rest, story.positions_agree)
        for number, step in enumerate(steps, 1):
            print(f"\n{number}. ", end="")
            try:
                await asyncio.wait_for(step(), STEP_SECONDS)
            except TimeoutError:
                raise WrongTurn(f"step {number} did not end within {STEP_SECONDS} seconds") from None
