"""A firm's link to the venue: its terms, and its socket."""

import asyncio
import ssl
from typing import cast

import config as settings
from config import Config
from gateway.core.bounds import LINK_PATIENCE
from gateway.core.firm import Firm
from gateway.core.venue.link import Link
from gateway.net.dispatch import Dispatcher
from gateway.net.sockets import VenueProtocol
from protocol.clock import SECOND


def link_of(firm: Firm, config: Config, terms: settings.Firm) -> Link:
    return Link(firm, terms.venue_user, terms.venue_password, config.venue_heartbeat_seconds * SECOND)


async def connect(dispatcher: Dispatcher, link: Link, venue: settings.Venue, tls: ssl.SSLContext | None) -> None:
    address = venue.address
    try:
        async with asyncio.timeout(LINK_PATIENCE / SECOND):
            await asyncio.get_running_loop().create_connection(
                lambda: cast(asyncio.Protocol, VenueProtocol(dispatcher, link)),
                address.host,
                address.port,
                ssl=tls,
                server_hostname=(venue.tls.server_name or address.host) if venue.tls else None,
            )
    except OSError as error:
        cause = error.strerror or ("timed out" if isinstance(error, TimeoutError) else "the TLS handshake failed")
        dispatcher.link_failed(link, f"cannot connect to {address}: {cause}")
