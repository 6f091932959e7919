"""`sailgate margins`."""

from argparse import ArgumentTypeError, Namespace
from pathlib import Path

from config import ConfigError
from config.document import read_settings
from config.errors import WrongKey, quoted
from config.files import MEBIBYTE
from config.instruments import read_instruments
from config.margins import parse_margins, to_csv
from config.settings import Settings
from config.tables import MAX_MEBIBYTES
from gateway.base.errors import GatewayError
from gateway.cli.parsing import Commands
from gateway.cli.showing import remark


def register(commands: Commands) -> None:
    group = commands.group("margins", "work with the margins sheet")
    parser = group.add("import", import_span, "write the margins sheet from a SPAN XML risk parameter file")
    parser.add_argument("file", type=Path, metavar="FILE", help="the clearing house's file, or a zip of it")
    parser.add_argument("--output", type=Path, metavar="SHEET", help="where to write (the key `margins`)")
    parser.add_argument(
        "--code",
        type=_code,
        action="append",
        default=[],
        metavar="GROUP=CODE",
        help="a group's CODE or EXCHANGE:CODE in the file (the name of its underlying); may be repeated",
    )
    parser.add_argument("--all", action="store_true", help="write nothing unless every instrument is matched")


def _code(text: str) -> tuple[str, str]:
    group, _, code = text.partition("=")
    if not group or not code:
        raise ArgumentTypeError("write it like NX=FN40")
    return group, code


def import_span(options: Namespace) -> None:
    from config.span.matching import match

    try:
        settings = read_settings(options.config)
    except WrongKey as error:
        raise ConfigError(f"{options.config}: {error}") from None
    target = _target(options, settings)
    instruments, codes = read_instruments(settings.instruments), dict(options.code)
    if unknown := sorted(codes.keys() - {each.group for each in instruments}):
        raise GatewayError(f"--code: {quoted(unknown[0])} is not a group in {settings.instruments.name}")
    outcome = match(options.file, instruments, codes)
    day = min((row.dated for row in outcome.rows.values() if row.dated), default=None)
    unmatched = [each for each in outcome.unmatched if not (day and each.expiry and each.expiry < day)]
    for each in unmatched:
        remark(f"not matched: {each.symbol}: {outcome.unmatched[each]}")
    for warning in outcome.warnings:
        remark(f"warning: {warning}")
    if not outcome.rows or (options.all and unmatched):
        raise GatewayError(f"{'not all are' if outcome.rows else 'nothing is'} matched, and {target} is left as it was")
    content = to_csv(outcome.rows)
    if len(content) > MAX_MEBIBYTES * MEBIBYTE:
        raise GatewayError(f"the sheet would be larger than {MAX_MEBIBYTES} MiB, and {target} is left as it was")
    parse_margins(content, f"the new {target.name}, which is not written", instruments)
    _write(target, content)
    print(f"Wrote {target} with the margins of {day}: {len(outcome.rows)} matched, {len(unmatched)} not matched.")
    is_named = settings.margins is not None and settings.margins.resolve() == target.resolve()
    print(f"{'Run' if is_named else 'Name it with the key `margins`, and run'} `sailgate reload` to put it in force.")


def _target(options: Namespace, settings: Settings) -> Path:
    target: Path | None = options.output or settings.margins
    if target is None:
        raise GatewayError(f'{options.config} names no margins sheet: add margins = "margins.csv", or give --output')
    inputs = (options.file, options.config, settings.instruments, settings.limits)
    if target.resolve() in [each.resolve() for each in inputs if each]:
        raise GatewayError(f"{target} is not a margins sheet, and would be overwritten")
    if target.suffix.lower() in (".xlsx", ".xls"):
        raise GatewayError(f"{target} names a workbook, and the sheet is written as CSV: name a .csv file")
    if target.exists() and not target.is_file():
        raise GatewayError(f"{target} is not a regular file")
    return target


def _write(target: Path, content: bytes) -> None:
    from gateway.store.files import write_whole

    try:
        write_whole(target.resolve(), content)
    except OSError as error:
        raise GatewayError(f"cannot write {target}: {error.strerror}") from None
