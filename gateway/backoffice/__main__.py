"""The back office's process. It reads its settings from standard input, and ends when that closes."""

import asyncio
import contextlib
import socket
from pathlib import Path

import structlog
from aiohttp import web

from config.settings import ServerTls
from config.tls import server_context
from gateway.backoffice import probes
from gateway.backoffice.alerts.monitor import Monitor
from gateway.backoffice.alerts.webhook import Webhook
from gateway.backoffice.api.office import Office
from gateway.backoffice.api.serving import Api
from gateway.backoffice.history.process import create_database, keep_feeding
from gateway.backoffice.housekeeping import keep_house
from gateway.backoffice.listener import Listener
from gateway.backoffice.reports.service import Reports
from gateway.backoffice.settings import receive
from gateway.base import logs
from gateway.control.pipe import ignore_parents_signals, standard_input

log = structlog.get_logger()


async def serve() -> None:
    pipe = await standard_input()
    settings = await receive(pipe)
    if settings is None:
        return
    data_dir = Path(settings.data_dir)
    create_database(data_dir)
    office, reports, webhook = Office(settings), Reports(settings), Webhook(settings.alerts.webhook)
    application = web.Application()
    application.add_routes(probes.Probes(data_dir, webhook, lambda: office.has_fix).routes())
    Api(office).install(application)
    context = server_context(ServerTls(*map(Path, settings.tls_files))) if settings.tls_files else None
    async with Listener(application).serving(socket.socket(fileno=settings.http_descriptor), context):
        duties = [
            _follow_reloads(pipe, office, reports, webhook),
            keep_house(data_dir, settings.keep_days, settings.snapshot_megabytes << 20),
            keep_feeding(data_dir),
            reports.run(),
            Monitor(office, webhook.post).run(),
            webhook.run(),
        ]
        tasks = [asyncio.create_task(duty) for duty in duties]
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in tasks:
            task.cancel()
    for task in tasks:
        with contextlib.suppress(asyncio.CancelledError):
            await task


async def _follow_reloads(pipe: asyncio.StreamReader, office: Office, reports: Reports, webhook: Webhook) -> None:
    while (settings := await receive(pipe)) is not None:
        office.update(settings)
        reports.update(settings)
        webhook.move(settings.alerts.webhook)
        await office.tokens.catch_up()
        await office.sessions.save()
        log.info("the back office has taken the reloaded settings")


def main() -> None:
    ignore_parents_signals()
    logs.configure("back office")
    asyncio.run(serve())


if __name__ == "__main__":
    main()
