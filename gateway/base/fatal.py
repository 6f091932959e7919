"""A fault in the order process may have left its state half changed, so it stops, and a restart recovers."""

import asyncio
import os
import traceback
from typing import Any, NoReturn

import structlog

from gateway.base import logs
from gateway.base.errors import GatewayError

log = structlog.get_logger()


def die(error: BaseException) -> NoReturn:
    try:
        details = {"reason": str(error)} if isinstance(error, GatewayError) else {"exc_info": error}
        log.critical("the order process stops", **details)
        logs.drain()
    finally:
        os._exit(1)


def on_loop_error(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    error = context.get("exception")
    if error is not None and not isinstance(error, OSError) and not _is_wholly_of_nats(error):
        die(error)
    log.warning(context["message"], error=str(error))


def _is_wholly_of_nats(error: BaseException) -> bool:
    """nats-py's own tasks hold none of our state, and one fails when a reconnection is cancelled by the next."""
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
    packages = {module.partition(".")[0] for module in modules}
    return "nats" in packages and packages <= {"nats", "asyncio"}
