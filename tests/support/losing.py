"""Trades on a running site, by which an account of KITE loses money."""

from gateway.launch import HOST
from protocol.client import Client
from protocol.requests import Clearing


async def buy(site, *trades, resting=()):
    """Each is (account, lots, price, symbol). The crowd fills the trades, and `resting` is entered before them."""
    async with (
        await Client.connect(HOST, site.gateway_port, "KITEALGO", "demo", trader="KITE0001") as member,
        await Client.connect(HOST, site.venue_port, "THECROWD", "demo", trader="CRWD0001") as crowd,
    ):
        for account, lots, price, symbol in resting:
            await member.enter(symbol, "B", lots, price, clearing=Clearing(account))
        for account, lots, price, symbol in trades:
            await crowd.enter(symbol, "S", lots, price)
            await member.enter(symbol, "B", lots, price, clearing=Clearing(account))
