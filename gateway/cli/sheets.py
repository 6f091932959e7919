"""`sailgate limits import` and `export`."""

from __future__ import annotations

import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from config.files import read_bytes
from config.tables import MAX_MEBIBYTES
from gateway.base.errors import GatewayError
from gateway.cli import remote
from gateway.cli.parsing import Commands
from gateway.cli.remote import route
from gateway.cli.showing import (
    DONE,
    Row,
    cancels_in_words,
    change_cells,
    conclude,
    print_json,
    print_table,
    remark,
    say,
)

if TYPE_CHECKING:
    from gateway.cli.api import Api


def register(group: Commands) -> None:
    parser = remote.with_reason(remote.add(group, "import", load, "preview a sheet's changes, or apply them"))
    parser.add_argument("firm", type=remote.name)
    parser.add_argument("sheet", type=Path, metavar="FILE", help="a CSV or Excel file")
    parser.add_argument("--replace", action="store_true", help="also remove your desk's limits that it lacks")
    parser.add_argument("--yes", action="store_true", help="apply the changes")
    parser = remote.add(group, "export", export, "write a desk's limits as a sheet, or the filters of one filter set")
    remote.with_entity(parser)
    parser.add_argument("--filters", action="store_true", help="only the filters on the firm itself")
    parser.add_argument("--overrides", action="store_true", help="also the raises that are running")
    parser.add_argument("--output", type=Path, metavar="FILE", help="Excel if it ends in .xlsx, and else CSV")
    parser.add_argument("--manager", help="whose: your desk's by default, and '' for the operator's sheet")


def load(api: Api, options: Namespace) -> int:
    path = route("firms", options.firm, "imports")
    preview = api.call(
        "POST", path, read_bytes(options.sheet, MAX_MEBIBYTES), replace="true" if options.replace else None
    )
    if not options.json:
        _show(preview, options.firm)
    if options.yes:
        outcome = api.call("POST", path + route(preview["id"]), {"reason": options.reason})
        if not options.json:
            if outcome["cancels"] == preview["cancels"]:
                del outcome["cancels"]
            outcome["cautions"] = [each for each in outcome["cautions"] if each not in preview["cautions"]]
        return conclude(options, {**outcome, "preview": preview}, "applied")
    if options.json:
        print_json(preview)
    remark("nothing was changed: add --yes to apply this")
    return DONE


def _show(preview: Row, asked: str) -> None:
    firms = preview["firms"]
    rows = [(change_cells(each), (each["new"] or each["old"])["firm"]) for each in preview["changes"]]
    print_table({"firm": firm if firms != [asked] else "", **cells} for cells, firm in rows)
    if hidden := preview["added"] + preview["changed"] + preview["removed"] - len(preview["changes"]):
        say(f"and {hidden} more")
    say(", ".join(f"{preview[name]} {name}" for name in ("added", "changed", "removed", "unchanged")))
    for caution in preview["cautions"]:
        remark(f"warning: {caution}")
    if cancels := cancels_in_words(preview["cancels"]):
        remark(f"warning: {cancels}")


def export(api: Api, options: Namespace) -> None:
    output = options.output
    if options.json and not output:
        raise GatewayError("--json needs --output here; `sailgate limits list --json` prints limits as JSON")
    kind = "xlsx" if output and output.suffix.lower() == ".xlsx" else "csv"
    filter_set = remote.target_of(options) if options.filters else remote.narrowing(options)
    overrides = "true" if options.overrides else None
    content = api.fetch(
        "GET",
        route("firms", options.firm, "export"),
        format=kind,
        manager=options.manager,
        overrides=overrides,
        **filter_set,
    )
    if output:
        try:
            output.write_bytes(content)
        except OSError as error:
            raise GatewayError(f"{output}: {error.strerror}") from None
        if options.json:
            print_json({"file": str(output), "bytes": len(content)})
    elif sys.stdout.isatty():
        for line in content.decode("utf-8-sig").splitlines():
            say(line)
    else:
        sys.stdout.buffer.write(content)
