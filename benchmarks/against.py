"""This build beside another: the round trip and the CPU time of each, in the same rounds."""

from functools import partial

from benchmarks import flow, realistic
from benchmarks.member import WINDOW
from benchmarks.options import is_compiled
from benchmarks.report import BenchmarkError, each_round, print_ratio, print_spreads, require
from benchmarks.rig import Rig, Setup
from benchmarks.turns import cpu_per_message, round_trips, take_turns

OURS, OTHER = "this build", "the other"


def run(rig: Rig, quick: bool) -> None:
    if rig.files.against is None:
        raise BenchmarkError("give the other build's site-packages with --against")
    # Two runs of one build differ by where their memory happens to lie, so each is started several times.
    starts, rounds, singly, saturating = (1, 2, 200, 2000) if quick else (5, 6, 2000, 10_000)
    print(f"\nAgainst {rig.files.against}: {starts} starts of {rounds} rounds", flush=True)
    setups = {OURS: Setup(), OTHER: Setup(source=rig.files.against)}
    trips: dict[str, list[float]] = {name: [] for name in setups}
    costs: dict[str, list[float]] = {name: [] for name in setups}
    for _ in range(starts):
        with rig.afresh() as turn:
            rigs = {name: turn.beside(name) for name in setups}
            gateways = {name: realistic.start(rigs[name], setup=setup) for name, setup in setups.items()}
            require(all(map(is_compiled, gateways.values())), "both builds must be compiled")
            members = {name: gateway.member() for name, gateway in gateways.items()}
            steps = flow.generate(singly)
            one_by_one = {name: partial(round_trips, member, steps) for name, member in members.items()}
            for name, times in take_turns(one_by_one, rounds, gateways).items():
                trips[name] += each_round(times, 500)
            steps = flow.generate(saturating, WINDOW)
            saturated = {name: partial(cpu_per_message, each, members[name], steps) for name, each in gateways.items()}
            for name, spent in take_turns(saturated, rounds, gateways).items():
                costs[name] += spent
            for name, gateway in gateways.items():
                realistic.prove(rigs[name], gateway, members[name], rounds * (singly + saturating))
    for title, figures in (("median round trip", trips), ("CPU time per message", costs)):
        print(f" {title}, µs")
        print_spreads(figures)
        print_ratio(f"{title}, {OURS} / {OTHER}", figures[OURS], figures[OTHER])
