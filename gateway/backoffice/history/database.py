"""The database's file and schema. Times are microseconds since 1970."""

import contextlib
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path

from gateway.base.errors import GatewayError
from gateway.store import disk

SCHEMA_VERSION = 2
TRADES_VERSION = 2  # the first that has them
PATIENCE_SECONDS = 5
SEPARATOR = "\t"  # no name on the wire holds one
# What a transaction may write whatever its rows, or the making of the database.
OVERHEAD = 256 << 10

SCHEMA = """
CREATE TABLE cursors (
    stream TEXT PRIMARY KEY, journal INTEGER NOT NULL, size INTEGER NOT NULL, checksum BLOB NOT NULL,
    time INTEGER NOT NULL
);
CREATE TABLE beginnings (firm TEXT PRIMARY KEY, time INTEGER NOT NULL);
CREATE TABLE refusals (
    id INTEGER PRIMARY KEY, time INTEGER NOT NULL, firm TEXT NOT NULL, user TEXT NOT NULL, trader TEXT NOT NULL,
    accounts TEXT NOT NULL, instruments TEXT NOT NULL, code INTEGER NOT NULL, text TEXT NOT NULL,
    message BLOB NOT NULL, entry INTEGER NOT NULL, watch INTEGER NOT NULL, rule BLOB, counter TEXT NOT NULL,
    price INTEGER, price_source TEXT NOT NULL
);
CREATE INDEX refusals_by_time ON refusals (time);
CREATE INDEX refusals_by_firm ON refusals (firm, time);
CREATE INDEX refusals_by_trader ON refusals (trader, time);
CREATE TABLE actions (
    id INTEGER PRIMARY KEY, time INTEGER NOT NULL, firm TEXT NOT NULL, user TEXT NOT NULL, via TEXT NOT NULL,
    reason TEXT NOT NULL, approved_by TEXT NOT NULL, kind TEXT NOT NULL, entity TEXT NOT NULL, traders TEXT NOT NULL,
    accounts TEXT NOT NULL, instruments TEXT NOT NULL, old TEXT, new TEXT, event TEXT
);
CREATE INDEX actions_by_time ON actions (time);
CREATE TABLE limits (
    id INTEGER PRIMARY KEY, time INTEGER NOT NULL, firm TEXT NOT NULL, slot BLOB NOT NULL,
    is_override INTEGER NOT NULL, rule BLOB
);
CREATE INDEX limits_by_slot ON limits (firm, slot, is_override)
"""
# The days, in UTC, on which anything was journalled, and the last refusal that was stored when each was first seen.
# A database from before this table gets the days of its refusals. Earlier releases pass over it.
DAYS_SCHEMA = """
CREATE TABLE days (day INTEGER PRIMARY KEY, last_refusal INTEGER NOT NULL);
WITH RECURSIVE seen (day) AS (
    SELECT min(time) / 86400000000 FROM refusals
    UNION ALL
    SELECT (SELECT min(time) FROM refusals WHERE time >= (day + 1) * 86400000000) / 86400000000
    FROM seen WHERE day IS NOT NULL
)
INSERT INTO days SELECT day, (SELECT max(id) FROM refusals) FROM seen WHERE day IS NOT NULL
"""
# Days are the journals' trading days, as YYYY-MM-DD. Prices are in the units of protocol.prices.
TRADES_SCHEMA = """
CREATE TABLE trade_places (
    firm TEXT NOT NULL, day TEXT NOT NULL, journal INTEGER NOT NULL, size INTEGER NOT NULL, checksum BLOB NOT NULL,
    context_at TEXT NOT NULL, is_finished INTEGER NOT NULL, has_gap INTEGER NOT NULL, PRIMARY KEY (firm, day, journal)
);
CREATE TABLE trades (
    id INTEGER PRIMARY KEY, firm TEXT NOT NULL, day TEXT NOT NULL, journal INTEGER NOT NULL, identity BLOB NOT NULL,
    time INTEGER NOT NULL, kind TEXT NOT NULL, status TEXT NOT NULL, cancelled_at INTEGER, trader TEXT NOT NULL,
    account TEXT NOT NULL, symbol TEXT NOT NULL, name TEXT NOT NULL DEFAULT '', side TEXT NOT NULL,
    quantity INTEGER NOT NULL, price INTEGER, multiplier TEXT, currency TEXT NOT NULL DEFAULT '',
    venue_time TEXT NOT NULL DEFAULT '', trade_number TEXT NOT NULL DEFAULT '', order_id TEXT NOT NULL DEFAULT '',
    other_firm TEXT NOT NULL DEFAULT '', strategy TEXT NOT NULL DEFAULT '',
    strategy_trade_number TEXT NOT NULL DEFAULT '', text TEXT NOT NULL, adjusted_by TEXT NOT NULL DEFAULT '',
    UNIQUE (firm, day, identity)
);
CREATE INDEX trades_by_number ON trades (firm, day, trade_number);
CREATE TABLE closes (firm TEXT NOT NULL, day TEXT NOT NULL, journal INTEGER NOT NULL, PRIMARY KEY (firm, day));
CREATE TABLE closing_positions (
    id INTEGER PRIMARY KEY, firm TEXT NOT NULL, day TEXT NOT NULL, account TEXT NOT NULL, symbol TEXT NOT NULL,
    name TEXT NOT NULL, position INTEGER NOT NULL, mark INTEGER, currency TEXT NOT NULL
);
CREATE INDEX closing_positions_by_day ON closing_positions (firm, day);
ALTER TABLE actions ADD COLUMN uid INTEGER;
CREATE INDEX kills_by_firm ON actions (firm, id) WHERE kind IN ('Killed', 'Activated')
"""
# Each takes a database from the version that is its index to the next.
MIGRATIONS = [SCHEMA, TRADES_SCHEMA]


class HistoryError(GatewayError):
    pass


class NoHistory(HistoryError):
    pass


class Corrupt(HistoryError):
    pass


def is_corruption(error: sqlite3.Error) -> bool:
    primary = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return primary in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def room(data_dir: Path, connection: sqlite3.Connection | None = None) -> int:
    """How much the rows of a transaction may take. Pages that are only in the log will still grow the file."""
    owed = 0
    if connection is not None:
        size = connection.execute("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size").fetchone()[
            0
        ]
        owed = max(size - path_of(data_dir).stat().st_size, 0)
    return disk.room(data_dir) - OVERHEAD - owed


def path_of(data_dir: Path) -> Path:
    return data_dir / "history.sqlite"


def joined(names: Iterable[str]) -> str:
    """Several names in one column, each between separators, so that `instr` finds a whole one."""
    return SEPARATOR + "".join([name + SEPARATOR for name in names if name])


def split(names: str) -> list[str]:
    return names.split(SEPARATOR)[1:-1]


@contextlib.contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        yield


def open_to_write(data_dir: Path) -> sqlite3.Connection:
    path = path_of(data_dir)
    if not path.exists():
        for suffix in ("-wal", "-shm"):
            path.with_name(path.name + suffix).unlink(missing_ok=True)
    connection = sqlite3.connect(path, timeout=PATIENCE_SECONDS, isolation_level=None)
    try:
        _version(connection, path)
        connection.execute("PRAGMA journal_mode = WAL")
        # A transaction that a power loss takes back takes its cursor along, and is read again.
        connection.execute("PRAGMA synchronous = NORMAL")
        connection.execute(f"PRAGMA journal_size_limit = {64 << 20}")
        with transaction(connection):
            for migration in MIGRATIONS[_version(connection, path) :]:
                for statement in migration.split(";"):
                    connection.execute(statement)
                connection.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")
            if not connection.execute("PRAGMA table_info(days)").fetchall():
                for statement in DAYS_SCHEMA.split(";"):
                    connection.execute(statement)
    except BaseException:
        connection.close()
        raise
    return connection


@contextlib.contextmanager
def reading(data_dir: Path) -> Iterator[sqlite3.Connection]:
    """One consistent view, which cannot write."""
    path = path_of(data_dir)
    absent = NoHistory(f"there is no history in {data_dir} yet: `sailgate serve` makes it")
    if not path.exists():
        raise absent
    try:
        uri = path.absolute().as_uri() + "?mode=ro"
        with contextlib.closing(
            sqlite3.connect(uri, timeout=PATIENCE_SECONDS, isolation_level=None, uri=True)
        ) as connection:
            connection.execute("BEGIN")
            if not _version(connection, path):
                raise absent
            yield connection
    except sqlite3.Error as error:
        raise (Corrupt if is_corruption(error) else HistoryError)(f"cannot read {path}: {error}") from None


def has_trades(connection: sqlite3.Connection) -> bool:
    """A reader may meet an earlier release's database, which only the gateway migrates."""
    return bool(connection.execute("PRAGMA user_version").fetchone()[0] >= TRADES_VERSION)


def _version(connection: sqlite3.Connection, path: Path) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > SCHEMA_VERSION:
        raise HistoryError(f"{path} has schema version {version}, and this release reads version {SCHEMA_VERSION}")
    return version
