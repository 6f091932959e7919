"""One user's store. Each turn is appended to a log before anything of it is sent.

An SQLite file follows the log in checkpoints. It has the day's orders and names, so memory holds only what is live.
"""

import sqlite3
from contextlib import ExitStack
from pathlib import Path
from typing import Final

from msgspec import DecodeError

from gateway.base.errors import GatewayError
from gateway.fix import records
from gateway.fix.known_names import MOST_LOADED, KnownNames
from gateway.fix.log import HEADER, VERSION, Log, other_version
from gateway.fix.records import Batch, Checkpoint, Order, Progress, Request, Sent

SCHEMA: Final = f"""
    BEGIN;
    CREATE TABLE checkpoint (only INTEGER PRIMARY KEY, content BLOB);
    CREATE TABLE orders (serial INTEGER PRIMARY KEY, is_live INTEGER, content BLOB);
    CREATE INDEX live_orders ON orders (serial) WHERE is_live;
    CREATE TABLE names (name BLOB PRIMARY KEY, serial INTEGER) WITHOUT ROWID;
    CREATE TABLE places (sequence INTEGER PRIMARY KEY, offset INTEGER);
    PRAGMA user_version = {VERSION};
    COMMIT;
"""
LIVE: Final = frozenset([b"A", b"0", b"1", b"6"])
MOST_UNSAVED: Final = 2000
MOST_UNSAVED_BYTES: Final = 1 << 20
VALUES_AT_ONCE: Final = 120  # so few that sqlite3 keeps a statement for every number of rows
NO_ORDER: Final = 0  # the serial of a name that is only taken


def is_live(order: Order) -> bool:
    return order.status in LIVE


def is_needed(order: Order) -> bool:
    """In memory, and on the next day."""
    return order.status in LIVE or len(order.held_cancels) > 0


class Store:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        self._folder: Final = folder
        self.follows_restore: Final = (folder.parent / ".restored").exists()  # a backup has no stores
        self._database: Final = _connect(folder / "index.sqlite")
        self._cursor: Final = self._database.cursor()
        self.progress = Progress()
        self.requests: Final[dict[int, Request]] = {}
        self.orders: Final[dict[int, Order]] = {}  # those that are needed, or have changed since the checkpoint
        self._unsaved_orders: Final[dict[int, Order]] = {}
        self._unsaved_names: Final[dict[bytes, int]] = {}
        self._saved_epoch, self._saved_size = self.progress.epoch, len(HEADER)
        self._changed: Final[dict[int, Order]] = {}
        self._batch = Batch(self.progress)
        self._is_dirty = False
        with ExitStack() as on_failure:
            on_failure.callback(self._database.close)
            self._load()
            self._log = self._open_log(self.progress.epoch)
            on_failure.callback(self.close)
            self._recover()
            self._known_names = self._load_names()
            on_failure.pop_all()

    def _load(self) -> None:
        try:
            for row in self._cursor.execute("SELECT content FROM checkpoint").fetchall():
                checkpoint = records.decode_checkpoint(row[0])
                self.progress, self._saved_size = checkpoint.progress, checkpoint.offset
                self._saved_epoch = checkpoint.progress.epoch
                self.requests.update({request.sequence: request for request in checkpoint.requests})
            for row in self._cursor.execute("SELECT content FROM orders WHERE is_live").fetchall():
                order = records.decode_order(row[0])
                self.orders[order.serial] = order
        except DecodeError as error:
            raise GatewayError(f"the index in {self._folder} is damaged: {error}") from None

    def _load_names(self) -> KnownNames:
        rows = self._cursor.execute("SELECT name FROM names LIMIT ?", (MOST_LOADED + 1,)).fetchall()
        return KnownNames([row[0] for row in rows])

    def _open_log(self, epoch: int) -> Log:
        return Log(self._folder / f"{epoch:06}.log")

    def _recover(self) -> None:
        # After a power loss the log can be shorter than the checkpoint says, which then has all of it.
        self._replay(min(self._saved_size, self._log.size))
        following = self._open_log(self.progress.epoch + 1)
        if next(following.batches(len(HEADER)), None) is None:
            following.close()
            following.path.unlink()
        else:
            self._log.close()
            self._log = following
            self._replay(len(HEADER))
        self.checkpoint()
        self._remove_other_logs()

    def _replay(self, offset: int) -> None:
        for batch, end in self._log.batches(offset):
            self.progress, offset = batch.progress, end
            for order in batch.orders:
                self.orders[order.serial] = self._unsaved_orders[order.serial] = order
            self._unsaved_names.update(batch.names)
            for sequence in batch.answered:
                self.requests.pop(sequence, None)
            self.requests.update({request.sequence: request for request in batch.asked})
        self._log.cut(offset)

    def serial_of(self, name: bytes) -> int | None:
        if not self._known_names.may_have(name):
            return None
        serial = self._known_names.recent(name)
        if serial is None:
            serial = self._unsaved_names.get(name)
        if serial is not None:
            return serial
        row = self._cursor.execute("SELECT serial FROM names WHERE name = ?", (name,)).fetchone()
        return None if row is None else int(row[0])

    def order(self, serial: int) -> Order | None:
        order = self.orders.get(serial)
        if order is not None:
            return order
        row = self._cursor.execute("SELECT content FROM orders WHERE serial = ?", (serial,)).fetchone()
        return None if row is None else records.decode_order(row[0])

    def find(self, name: bytes) -> Order | None:
        serial = self.serial_of(name)
        return None if serial is None else self.order(serial)

    def live_orders(self) -> list[Order]:
        return [order for order in self.orders.values() if is_live(order)]

    def new_serial(self) -> int:
        self.progress.next_serial += 1
        return self.progress.next_serial - 1

    def name(self, name: bytes, serial: int) -> None:
        self._unsaved_names[name] = self._batch.names[name] = serial
        self._known_names.add(name, serial)
        self._is_dirty = True

    def keep(self, order: Order) -> None:
        """As it is when the turn ends."""
        serial = order.serial
        if self._changed.get(serial) is not order:
            self.orders[serial] = self._unsaved_orders[serial] = self._changed[serial] = order
            self._is_dirty = True

    def ask(self, request: Request) -> None:
        self.requests[request.sequence] = request
        self._batch.asked.append(request)
        self._is_dirty = True

    def take_request(self, sequence: int) -> Request | None:
        request = self.requests.pop(sequence, None)
        if request is not None:
            self._batch.answered.append(sequence)
            if request in self._batch.asked:
                self._batch.asked.remove(request)
            self._is_dirty = True
        return request

    def add_sent(self, sent: Sent) -> None:
        self._batch.sent.append(sent)
        self._is_dirty = True

    def touch(self) -> None:
        """`progress` has changed."""
        self._is_dirty = True

    def commit(self) -> None:
        if not self._is_dirty:
            return
        batch = self._batch
        batch.progress = self.progress
        batch.orders.extend(self._changed.values())
        self._log.append(batch)
        self._changed.clear()
        self._batch, self._is_dirty = Batch(self.progress), False

    def is_due(self) -> bool:
        """Whether a checkpoint cannot wait for a quiet moment."""
        unsaved = len(self._unsaved_names) + len(self._unsaved_orders)
        is_long = self._log.size - self._saved_size > MOST_UNSAVED_BYTES
        return unsaved > MOST_UNSAVED or is_long or self._saved_epoch != self.progress.epoch

    def checkpoint(self, *, ends_day: bool = False) -> None:
        self.commit()
        progress, database, offset = self.progress, self._database, self._log.size
        if (progress.epoch, offset) == (self._saved_epoch, self._saved_size) and not ends_day:
            return
        orders = list(self._unsaved_orders.values())
        with database:
            self._save(orders)
            if ends_day:
                database.execute("DELETE FROM orders WHERE NOT is_live")
                database.execute("DELETE FROM names WHERE serial NOT IN (SELECT serial FROM orders)")
            if progress.epoch != self._saved_epoch:
                database.execute("DELETE FROM places")
            if offset < self._saved_size:
                database.execute("DELETE FROM places WHERE offset > ?", (offset,))
            database.execute("REPLACE INTO places VALUES (?, ?)", (progress.next_out, offset))
            content = records.encode(Checkpoint(progress, list(self.requests.values()), offset))
            database.execute("REPLACE INTO checkpoint VALUES (1, ?)", (content,))
        for order in orders:
            if not is_needed(order):
                del self.orders[order.serial]
        self._unsaved_orders.clear()
        self._unsaved_names.clear()
        if progress.epoch != self._saved_epoch:
            self._remove_other_logs()
        self._saved_epoch, self._saved_size = progress.epoch, offset

    def _save(self, orders: list[Order]) -> None:
        """sqlite3 looks for an adapter for each bool and bytes, and for none for an int or a bytearray."""
        values: list[object] = []
        for order in orders:
            values.extend((order.serial, int(is_needed(order)), bytearray(records.encode(order))))
        self._replace("orders", 3, values)
        values = []
        for name, serial in self._unsaved_names.items():
            values.extend((bytearray(name), serial))
        self._replace("names", 2, values)

    def _replace(self, table: str, columns: int, values: list[object]) -> None:
        """Many rows in each statement, since a statement costs more than a row."""
        row = f"({', '.join('?' * columns)})"
        for start in range(0, len(values), VALUES_AT_ONCE):
            some = values[start : start + VALUES_AT_ONCE]
            self._cursor.execute(f"REPLACE INTO {table} VALUES {', '.join([row] * (len(some) // columns))}", some)

    def _remove_other_logs(self) -> None:
        others = [path for path in self._folder.glob("*.log") if path != self._log.path]
        if others:
            # This syncs, so that no power loss can bring back a checkpoint that needs them.
            self._cursor.execute("PRAGMA wal_checkpoint").fetchall()
        for path in others:
            path.unlink()

    def begin_day(self, session: str) -> None:
        """Only live orders are kept, and their names."""
        progress = self.progress
        self.checkpoint()
        progress.sail_day, progress.last_sequence, progress.last_id, progress.may_repeat_fills = session, 0, 0, False
        progress.last_head = b""
        self.checkpoint(ends_day=True)
        self._known_names = self._load_names()

    def reset_sequences(self) -> None:
        """It holds from the next commit on."""
        self.checkpoint()
        progress = self.progress
        progress.epoch, progress.next_in, progress.next_out, progress.delivered = progress.epoch + 1, 1, 1, 0
        self._log.close()
        self._log = self._open_log(progress.epoch)
        self._is_dirty = True

    def sent(self, first: int, last: int) -> list[Sent]:
        """The application messages among these."""
        self.checkpoint()
        query = """SELECT offset FROM places WHERE sequence <= ?2 AND sequence >=
            (SELECT coalesce(max(sequence), 0) FROM places WHERE sequence <= ?1) ORDER BY sequence"""
        places: list[int] = [row[0] for row in self._cursor.execute(query, (first, last)).fetchall()]
        has_start = self._cursor.execute("SELECT 1 FROM places WHERE sequence <= ? LIMIT 1", (first,)).fetchall()
        found: list[Sent] = []
        reached = 0
        # A batch that a power loss has damaged hides only those before the next place.
        for place in places if has_start else [len(HEADER), *places]:
            if place < reached:
                continue
            for batch, end in self._log.batches(place):
                found += [each for each in batch.sent if first <= each.sequence <= last]
                reached = end
                if batch.progress.next_out > last:
                    return found
        return found

    def close(self) -> None:
        self._log.close()
        self._database.close()


def _connect(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path)
    # One process uses the file, so no reading needs a lock of its own.
    database.executescript("PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
    version = database.execute("PRAGMA user_version").fetchone()[0]
    if version == 0:
        database.executescript(SCHEMA)
    elif version != VERSION:
        database.close()
        raise other_version(path, version)
    return database
