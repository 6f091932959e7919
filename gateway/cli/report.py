"""`sailgate report`."""

import sys
from argparse import ArgumentTypeError, Namespace
from datetime import date

from config import passwords
from config.document import data_dir_of
from gateway.base.errors import GatewayError, JournalError
from gateway.cli.parsing import Commands
from gateway.cli.password import read_password


def register(commands: Commands) -> None:
    group = commands.group("report", "work with the daily reports")
    parser = group.add("otr", otr, "make order-to-trade reports again from the journal")
    parser.add_argument("--day", type=_day, help="YYYY-MM-DD or YYYYMMDD; by default, each day of the last month")
    parser.add_argument("--firm", help="a firm's id; by default, every firm")
    group.add("password", password, "make a report_password_hash from a prompt or standard input", takes_config=False)


def otr(options: Namespace) -> int:
    from gateway.backoffice.reports import making

    data_dir = data_dir_of(options.config)
    wanted = [
        journals
        for journals in making.ended_days(data_dir)
        if options.day in (None, journals[0].day) and options.firm in (None, journals[0].stream)
    ]
    made = failed = 0
    for journals in wanted if options.day else making.still_kept(data_dir, wanted):
        try:
            if path := making.make(data_dir, journals):
                print(path)
                made += 1
        except (OSError, JournalError) as error:
            print(f"no report of {journals[0].stream} for {journals[0].day}: {error}", file=sys.stderr)
            failed += 1
    if not made and not failed:
        which = (f" of {options.firm}" if options.firm else "") + (f" on {options.day}" if options.day else "")
        raise GatewayError(f"the journal in {data_dir} holds no finished trading day{which}")
    return 1 if failed else 0


def password(_: Namespace) -> None:
    text = read_password()
    if not passwords.is_valid(text, passwords.REPORT_PASSWORD_SIZE):
        raise GatewayError(f"a report password {passwords.rule(passwords.REPORT_PASSWORD_SIZE)}")
    print(passwords.make_hash(text))


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError("must be a date, such as 2041-03-15") from None
