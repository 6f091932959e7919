"""Latency against offered load. Each message is timed from when it was due, however long it then waited to leave."""

import random
import select
import socket
from bisect import bisect_right
from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from pathlib import Path
from statistics import median
from time import perf_counter_ns
from typing import NamedTuple

from hdrh.histogram import HdrHistogram

from benchmarks import flow, realistic
from benchmarks.member import WINDOW, Member
from benchmarks.report import each_round, require
from benchmarks.rig import Rig
from benchmarks.round_trip import PERCENTILES, SAILGATE, routes
from benchmarks.script import Script
from benchmarks.turns import take_turns

RATES = (2500, 5000, 10_000, 20_000, 30_000, 40_000, 60_000, 80_000, 120_000, 160_000, 240_000, 320_000, 480_000)
QUICK_RATES = (5000, 20_000, 80_000)
KEEPING_UP = 0.9  # of the offered rate
HOUR = 3600 * 10**9


class Turn(NamedTuple):
    times: list[int]
    rate: float  # achieved


def arrivals(rate: int, count: int) -> list[int]:
    """Poisson, in nanoseconds from the start, and stretched so that the mean rate is exact."""
    chance = random.Random(0)
    moments = list(accumulate(chance.expovariate(1) for _ in range(count)))
    return [int(moment / moments[-1] * count / rate * 1e9) for moment in moments]


def send_when_due(
    member: socket.socket, messages: Sequence[bytes], due: Sequence[int], start: int, sent: int, allowed: int
) -> int:
    """Send them up to `allowed`, each at its time, but stop when an answer comes. Returns how many have left."""
    while sent < allowed:
        if (free := bisect_right(due, perf_counter_ns() - start, sent, allowed)) > sent:
            member.sendall(b"".join(messages[sent:free]))
            sent = free
        if sent < allowed and select.select([member], [], [], max(0, due[sent] + start - perf_counter_ns()) / 1e9)[0]:
            break
    return sent


def offer(member: Member, steps: Sequence[flow.Step], due: Sequence[int]) -> Turn:
    script = Script(member, steps)
    answers, frames, sent = script.answers, script.frames, 0
    counts, moments = [], []  # how many answers had come after each read, and when
    start = perf_counter_ns()
    while len(answers) < len(script.expected):
        allowed = bisect_right(script.gates, len(answers), sent)
        sent = send_when_due(member.socket, frames, due, start, sent, allowed)
        member.read_into(answers)
        moments.append(perf_counter_ns() - start)
        counts.append(len(answers))
    script.check_and_cancel()
    own_answers = [0, *script.ends[:-1]]
    times = [moments[bisect_right(counts, answer)] - at for answer, at in zip(own_answers, due, strict=True)]
    return Turn(times, len(steps) / moments[-1] * 1e9)


def print_row(route: str, rate: int, turns: Sequence[Turn]) -> bool:
    """Returns whether the route kept up."""
    histogram = HdrHistogram(1, HOUR, 3)
    for turn in turns:
        require(all(map(histogram.record_value, turn.times)), "a latency does not fit the histogram")
    achieved = median(turn.rate for turn in turns)
    figures = "".join(f"{histogram.get_value_at_percentile(each / 10) / 1000:10,.0f}" for each in PERCENTILES.values())
    p99s, keeps_up = each_round([turn.times for turn in turns], 990), achieved >= rate * KEEPING_UP
    rest = f"   {min(p99s):,.0f} to {max(p99s):,.0f}{'' if keeps_up else ', saturated'}"
    print(f"  {route:10}{rate:9,}{achieved:10,.0f}{figures}{rest}", flush=True)
    return keeps_up


def wake_on_time(rig: Rig) -> None:
    """Otherwise the kernel may wake the generator 50 µs late. Routes that are already started keep their own slack."""
    slack = Path("/proc/self/timerslack_ns")
    rig.callback(slack.write_text, slack.read_text())
    slack.write_text("1")


def run(rig: Rig, quick: bool) -> None:
    rates, rounds, seconds = (QUICK_RATES, 2, 0.1) if quick else (RATES, 5, 0.5)
    print(f"\nLatency in µs against messages a second: {rounds} rounds of {seconds} s at each rate", flush=True)
    gateway, members = routes(rig)
    member, messages = members[SAILGATE], 0
    wake_on_time(rig)
    print(f"{'offered':>21}{'achieved':>10}" + "".join(f"{name:>10}" for name in PERCENTILES) + "   p99 of a round")
    for rate in rates:
        count = int(rate * seconds)
        steps, due = flow.generate(count, min(WINDOW, count // 10)), arrivals(rate, count)
        messages += rounds * count * (SAILGATE in members)
        contenders = {route: partial(offer, each, steps, due) for route, each in members.items()}
        turns = take_turns(contenders, rounds, {SAILGATE: gateway})
        members = {route: each for route, each in members.items() if print_row(route, rate, turns[route])}
        if not members:
            break
    realistic.prove(rig, gateway, member, messages)
