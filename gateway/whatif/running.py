"""A whole replay, from the sheet to the result."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from msgspec.structs import replace

from config.export import to_csv, to_texts
from config.limits import parse_limits
from gateway.core import snapshot
from gateway.core.journal import events
from gateway.whatif import proposing
from gateway.whatif.peaks import Finding, direction, is_price
from gateway.whatif.recording import Progress, Recording
from gateway.whatif.replaying import Replay
from gateway.whatif.result import CAVEAT, LimitResult, Result
from protocol.prices import plain, scaled
from risk.book_check import to_the_cent
from risk.catalog import VALUE_DECIMALS
from risk.kinds import KINDS
from risk.model import Limit, Roster
from risk.terms import FILTER
from risk.validation import identity


def run(
    data_dir: Path,
    firm: str,
    day: date,
    limits: bytes,
    progress: Progress = lambda done: None,
    *,
    source: str = "sheet",
    other_firms: Mapping[str, Roster] | None = None,
    covers_refused: bool = False,
) -> Result:
    """`limits` is a CSV or Excel sheet. Its rows for `other_firms` are checked and left out; any others are errors.

    With `covers_refused`, the peaks and the proposal also take in what the real day refused.
    """
    recording = Recording(data_dir, firm, day)
    rosters = {**(other_firms or {}), firm: recording.roster}
    rows = parse_limits(limits, source, events.decode_listing(recording.listing), rosters)
    sheet = [limit for limit in rows if limit.firm == firm]
    catalog = snapshot.catalog_of(recording.listing, day)
    probes, of_money = (
        proposing.probes(sheet, catalog, recording.roster),
        proposing.money_probes(catalog, recording.roster),
    )
    replay = _replay(recording, [*sheet, *probes, *of_money.values()], covers_refused, progress)
    findings = replay.observer.findings
    revisions = _revisions(recording, {limit: findings[limit] for limit in sheet}, covers_refused)
    added = proposing.additions({probe: findings[probe] for probe in probes})
    results = [_result(limit, findings[limit], revisions[limit]) for limit in sheet]
    results += [replace(_result(row, findings[probe], row), is_added=True) for probe, row in added.items()]
    proposal = to_csv(_distinct([*(revisions[limit] or limit for limit in sheet), *added.values()])).decode()
    progress(1.0)
    counts = (replay.messages, replay.refused, replay.newly_refused, replay.newly_allowed)
    headroom = proposing.HEADROOM + ("" if covers_refused else proposing.WITHOUT_REFUSED)
    peaks = {name: plain(to_the_cent(findings[probe].peak or 0), VALUE_DECIMALS) for name, probe in of_money.items()}
    return Result(firm, day, *counts, CAVEAT, results, proposal, headroom, peaks, replay.newly_refused_orders)


def _replay(recording: Recording, limits: list[Limit], covers_refused: bool, progress: Progress) -> Replay:
    replay = Replay(limits, covers_refused)
    recording.play(replay.take, progress)
    replay.settle()
    return replay


def _revisions(recording: Recording, findings: dict[Limit, Finding], covers_refused: bool) -> dict[Limit, Limit | None]:
    """A row that no value would let the day pass is proposed as a watch row.

    A filter that only watches no longer hides the wider ones, so those are then measured again.
    """
    revisions: dict[Limit, Limit | None] = {}
    while True:
        stuck = [limit for limit, finding in findings.items() if finding.obstacle and not limit.watch]
        revisions |= {limit: proposing.revised(limit, finding) for limit, finding in findings.items()}
        revisions |= {limit: replace(limit, watch=True) for limit in stuck}
        if not any(KINDS[limit.kind].family == FILTER for limit in stuck):
            return revisions
        others = [limit for limit, finding in findings.items() if limit.watch or not finding.obstacle]
        findings = _replay(recording, others, covers_refused, lambda done: None).observer.findings


def _distinct(limits: list[Limit]) -> list[Limit]:
    return list({identity(limit): limit for limit in limits}.values())


def _result(limit: Limit, finding: Finding, revised: Limit | None) -> LimitResult:
    decimals = KINDS[limit.kind].decimals
    result = LimitResult(to_texts(limit), finding.refused, finding.first_refusal, None, None, None)
    if finding.peak is not None:
        peak, bound = finding.peak if is_price(limit) else max(finding.peak, 0), scaled(limit.value, decimals)
        result.peak = plain(direction(limit) * peak, decimals)
        result.peak_percent = peak * 100 // bound if bound and not is_price(limit) else None
    if revised is not None and revised.watch and not limit.watch:
        result.remark = "No value lets the day pass, so it is proposed as a watch row"
        result.remark += f": {finding.obstacle}" if finding.obstacle else ""
    elif revised is not None:
        result.proposed = to_texts(revised)["value"]
    return result
