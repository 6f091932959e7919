"""What a release left, and how today's product is compared with it."""

import gzip
import json
import shutil
from pathlib import Path

from gateway.launch import prepare

RELEASE = Path(__file__).with_name("2e9058f")


def load(name, release=RELEASE):
    content = (release / name).read_bytes()
    return json.loads(gzip.decompress(content) if name.endswith(".gz") else content)


def copy_stored(site, *patterns, release=RELEASE):
    for pattern in patterns:
        for path in (release / "stored").rglob(pattern):
            copy = site.config.parent / "data" / path.relative_to(release / "stored")
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)


def site_with(folder, *patterns, release=RELEASE):
    """The recorded configuration on free ports, with those of the stored files that match."""
    site = prepare(folder, release / "sailgate.toml")
    copy_stored(site, *patterns, release=release)
    return site


def is_of_an_account(row):
    return "limit=SmaMaxLong" in row["limit"] or "limit=SmaMaxShort" in row["limit"]


def as_the_release_listed(recorded, today):
    """It left out an account's position until an order had been checked against it."""
    listed = {(row["limit"], row["scope"], row["account"]) for row in recorded}
    return [row for row in today if not is_of_an_account(row) or (row["limit"], row["scope"], row["account"]) in listed]


def differences(recorded, today, place=""):
    """An object may have gained keys. A list may not have gained items, and no value may have changed."""
    if isinstance(recorded, dict) and isinstance(today, dict):
        for key, value in recorded.items():
            if key in today:
                yield from differences(value, today[key], f"{place}/{key}")
            else:
                yield f"{place}/{key} is gone"
    elif isinstance(recorded, list) and isinstance(today, list):
        today = as_the_release_listed(recorded, today) if place.endswith("/usage") else today
        if len(recorded) != len(today):
            yield f"{place} had {len(recorded)} items, and has {len(today)}"
        for index, (old, new) in enumerate(zip(recorded, today, strict=False)):
            label = f" ({old['limit']})" if isinstance(old, dict) and isinstance(old.get("limit"), str) else ""
            yield from differences(old, new, f"{place}/{index}{label}")
    elif recorded != today:
        yield f"{place} was {recorded!r}, and is {today!r}"


def assert_same(recorded, today):
    found = list(differences(recorded, today))
    assert not found, "\n".join([f"{len(found)} differences from the release:", *found[:40]])


def assert_superset(recorded, today):
    """Of the statements of `surface`. Something new may demand what it likes."""
    offered = set(recorded["offers"])
    lost = sorted(offered - set(today["offers"]))
    demanded = [
        f"{place} now needs {name}"
        for place, names in today["demands"].items()
        for name in names
        if place in offered and name not in recorded["demands"].get(place, ())
    ]
    assert not lost + demanded, "\n".join(["What the release offered is gone, or needs more:", *lost, *demanded])
