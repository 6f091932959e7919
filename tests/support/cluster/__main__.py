"""Crashes and moves a firm's owner under flow, audits it all, and times each. `make failover` calls this."""

import argparse
import asyncio
import logging
import random
import statistics
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import structlog

from gateway.base import build
from gateway.control import commands
from gateway.launch.cluster import NODES
from gateway.launch.nats import running_nats
from support.cluster import servers
from support.cluster.terms import FIRM
from support.cluster.trial import other, running_trial

BEHIND = "the journal is behind the venue: unknown orders are cancelled"


async def crash(trial, nats, owner):
    """The seconds until a member's next KE: from SIGKILL, and from the end of the lease."""
    link, began, offset = trial.tape.links, time.monotonic(), time.time() - time.monotonic()
    trial.nodes[owner].kill()
    renewed = max(datetime.fromisoformat(state["last_ts"]).timestamp() for state in trial.stream_states(nats)) - offset
    entered = await trial.until("members to trade again", lambda: trial.flow.first_entry(link))
    trial.nodes[owner].start()
    return entered - began, entered - (renewed + trial.lease)


async def move(trial, owner):
    link, began = trial.tape.links, time.monotonic()
    await trial.ask(owner, commands.Move(FIRM, other(owner)))
    return await trial.until("members to trade again", lambda: trial.flow.first_entry(link)) - began


async def run(folder, nats, options):
    crashes, moves, owner = [], [], NODES[0]
    async with running_trial(folder, nats, replication=options.replication) as trial:
        for number in range(options.crashes + options.moves):
            await asyncio.sleep(random.uniform(0, 0.5))  # or each fault would closely follow an acknowledgement
            if number < options.crashes:
                crashes.append(await crash(trial, nats, owner))
            else:
                moves.append(await move(trial, owner))
            owner = other(owner)
            await trial.settled(owner)
            await trial.flow.go_on(*NODES)
        await trial.audit(owner)
        report(trial, options, crashes, moves)


async def freeze_servers(folder, nats, options):
    tls = await asyncio.to_thread(servers.offer_tls, nats, folder)
    async with running_trial(folder, nats, replication=options.replication, tls=tls) as trial:
        link = trial.tape.links
        print("the longest time with no KE, with TLS, after SIGSTOP of")
        for role in servers.ROLES:
            async with servers.frozen(nats, await servers.server_as(role, nats, trial)):
                print(f"  {role:<24}{await servers.outlast(trial, *NODES):>6.2f} s")
            await trial.flow.go_on(*NODES)
        await trial.audit(NODES[0])
        print(f"The audit found nothing wrong. Takeovers: {trial.tape.links - link}")


def report(trial, options, crashes, moves):
    kind = "compiled" if build.is_compiled() else "interpreted"
    print(f"{kind}, a lease of {trial.lease:g} s, replication {options.replication}")
    print(f"{'seconds until a member has a KE again':<40}{'times':>6}{'median':>8}{'worst':>8}")
    for name, seconds in (
        ("from SIGKILL", [each for each, _ in crashes]),
        ("from the end of its lease", [each for _, each in crashes]),
        ("from the command to move", moves),
    ):
        if seconds:
            print(f"  {name:<38}{len(seconds):>6}{statistics.median(seconds):>8.3f}{max(seconds):>8.3f}")
    managers, tape = trial.flow.managers.values(), trial.tape
    refused = sum(times for code, times in trial.record.refusals.items() if code >= 3100)
    behind = sum(len(node.child.events(BEHIND)) for node in trial.nodes.values())
    print(
        f"The audit found nothing wrong in {len(tape.today('KE', 'KM', 'quote'))} orders, modifications and quotes, "
        f"{len(tape.today('NT'))} fills, {sum(each.changes for each in managers)} limit changes and "
        f"{sum(each.kills for each in managers)} kills.\nLimits refused {refused} messages, and "
        f"{trial.auditor.closest.total()} times one was met exactly. {behind} takeovers were behind the venue."
    )


def main():
    parser = argparse.ArgumentParser(description="Crash and move a firm's owner under flow, and audit the outcome.")
    parser.add_argument("--crashes", type=int, default=20)
    parser.add_argument("--moves", type=int, default=10)
    parser.add_argument("--replication", choices=("behind", "wait"), default="behind")
    parser.add_argument("--nats", action="store_true", help="instead, freeze each NATS server in turn")
    options = parser.parse_args()
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.WARNING))  # the venue's log
    with tempfile.TemporaryDirectory(prefix="sailgate-failover-") as folder, running_nats(Path(folder)) as nats:
        asyncio.run((freeze_servers if options.nats else run)(Path(folder), nats, options))
    return 0


if __name__ == "__main__":
    sys.exit(main())
