"""The journals, snapshots and history, and what the release itself reads from them."""

import shutil
import sqlite3
from contextlib import closing
from typing import get_args

from compatibility import readings
from compatibility.outside import serving
from compatibility.recorded import site_with
from compatibility.recorder import days

from gateway.core.events import AnyEvent


def record(release, scratch):
    played = scratch / "played"
    venue_messages = [body.decode() for body in days.play(played)]
    for name in ("sailgate.toml", "instruments.csv", "limits.csv"):
        shutil.copyfile(played / name, release / name)
    with closing(sqlite3.connect(played / "data" / "history.sqlite")) as database:
        database.execute("VACUUM")
    shutil.rmtree(release / "stored", ignore_errors=True)
    shutil.copytree(played / "data", release / "stored")

    site = site_with(scratch / "history", "history.sqlite", release=release)
    found = {
        "events": sorted(kind.__name__ for kind in get_args(AnyEvent)),
        "venue_messages": venue_messages,
        "stored_history": readings.stored_history(site),
    }
    site = site_with(scratch / "journals", "*.journal", release=release)
    found |= {"transcript": readings.transcript(site), "reports": readings.reports(site)}
    with serving(site):
        found["state"] = readings.state(site)
        found["history"] = readings.history(site)
        found["messages"] = readings.messages(site, readings.MEMBERS + readings.MANAGERS)
        found["refusals"] = readings.refusals(site)
        found["catching_up"] = readings.catching_up(site, venue_messages)
    return found
