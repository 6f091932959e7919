"""Picks out the entries of one order."""

from collections.abc import Iterable, Iterator
from itertools import islice

from msgspec import convert

from gateway.core.journal.saved import SavedOrder
from gateway.core.managers import MANAGERS
from gateway.core.state.orders import GLOBAL_CANCEL
from gateway.transcript.entries import FROM_MEMBER, FROM_VENUE, ID_WIDTH, TO_USER, Entry, value_at
from protocol.orders import GROUP_WIDTH, LIMIT, STOP, SYMBOL_WIDTH

ID_FIELDS = ("order_id", "original_order_id", "proposal_id")
BIRTHS = ("OE", "OB", "OT")
GZ = "GloballyCancelled"


class Life:
    """An order is known by any id that it has had. Every report of the venue also names the first of them.

    Or by a ClOrdID, which picks the order of each user that has used it.
    """

    def __init__(self, order_id: str = "", cl_ord_id: str = "") -> None:
        self.is_found = False
        self._wanted = {order_id, order_id.zfill(ID_WIDTH)} if order_id else set()
        self._cl_ord_id = cl_ord_id
        self._ids: set[tuple[str, str]] = set()  # with the firm
        self._days: dict[str, str] = {}  # by firm
        self._unnamed: dict[tuple[str, int], list[Entry]] = {}  # orders that await their id, by link sequence
        self._newest: list[Entry] = []
        self._asked: set[tuple[str, str | int, int]] = set()  # its requests that await an answer
        self._global_cancels: list[Entry] = []  # since it was entered
        self._terms: dict[str, Entry] = {}  # by firm: its latest OE or OM

    def survey(self, entries: Iterable[Entry]) -> None:
        """Learn the first id ahead, in case the one given came with a modification."""
        for entry in entries:
            if self._has_cl_ord_id(entry):
                self._is_named_in(entry)
            elif entry.direction == FROM_VENUE and entry.field("order_id") in self._wanted:
                self._is_named_in(entry)
                return

    def select(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        for entry in entries:
            if entry.type == "Opened" and entry.stream != MANAGERS:
                self._open_day(entry)
            elif entry.direction == FROM_MEMBER and entry.type in BIRTHS and not self._has_cl_ord_id(entry):
                self._newest = self._unnamed[entry.stream, entry.link_sequence] = [entry]
            elif entry.type == GZ:
                self._note_global_cancel(entry)
            elif entry.event is not None and self._newest and entry.body == self._newest[0].body:
                self._newest.append(entry)  # a watched limit
            elif entry.body:
                yield from self._message(entry)

    def _message(self, entry: Entry) -> Iterator[Entry]:
        on_link, of_user = (entry.stream, 0, entry.link_sequence), (entry.stream, entry.user, entry.user_sequence)
        is_ours = self._is_named_in(entry)
        if entry.direction in (FROM_VENUE, TO_USER):
            request = on_link if entry.direction == FROM_VENUE else of_user
            is_ours |= request in self._asked
            self._asked.discard(request)
        elif is_ours:
            self._asked.update(key for key in (on_link, of_user) if key[2])
        birth = self._unnamed.pop((entry.stream, entry.link_sequence), [])
        if is_ours:
            self.is_found = True
            for each in [*birth, entry] if entry.direction == FROM_VENUE else [entry]:
                yield from self._own(each)

    def _note_global_cancel(self, entry: Entry) -> None:
        if self.is_found:
            self._global_cancels.append(entry)
        else:
            for (firm, _), birth in self._unnamed.items():
                if firm == entry.stream:
                    birth.append(entry)

    def _own(self, entry: Entry) -> Iterator[Entry]:
        """A GZ names no order. It is shown before the cancel that it caused, which may come much later."""
        if entry.type == GZ:
            self._global_cancels.append(entry)
            return
        if entry.direction == FROM_MEMBER and entry.type in ("OE", "OM"):
            self._terms[entry.stream] = entry
        if entry.reason == GLOBAL_CANCEL:
            terms = self._terms.get(entry.stream)
            yield from islice((each for each in self._global_cancels if _reaches(each, entry, terms)), 1)
            self._global_cancels = [each for each in self._global_cancels if each.stream != entry.stream]
        yield entry

    def _has_cl_ord_id(self, entry: Entry) -> bool:
        return bool(self._cl_ord_id) and entry.cl_ord_id() == self._cl_ord_id

    def _is_named_in(self, entry: Entry) -> bool:
        firm = entry.firm()
        named = {(firm, name) for name in map(entry.field, ID_FIELDS) if name}
        is_wanted = self._has_cl_ord_id(entry) or not self._wanted.isdisjoint(name for _, name in named)
        if self._ids.isdisjoint(named) and not is_wanted:
            return False
        self._ids |= named
        return True

    def _open_day(self, entry: Entry) -> None:
        """A venue may give an id again on a later day, so only an order that is carried over is followed there."""
        assert entry.event is not None
        firm, day = entry.stream, value_at(entry.event, "state", "today")[0]
        known = self._wanted | {name for its_firm, name in self._ids if its_firm == firm}
        is_later, self._days[firm] = self._days.get(firm, day) != day, day
        if is_later and self.is_found:
            self._wanted, self._cl_ord_id = set(), ""
            known = {name for its_firm, name in self._ids if its_firm == firm}
            self._ids -= {(firm, name) for name in known}
        self._asked = {key for key in self._asked if key[0] != firm}
        for order in convert(value_at(entry.event, "state", "orders") or [], list[SavedOrder]):
            names = {each.decode().rstrip() for each in (order.id, order.original_id) if each}
            if names & known:
                self.is_found = True
                self._ids |= {(firm, name) for name in names}


def _reaches(global_cancel: Entry, cancel: Entry, terms: Entry | None) -> bool:
    """An order from an earlier day has no terms here, and is judged by its trader and instrument alone."""
    assert global_cancel.event is not None
    traders, what, group, instrument, account_types = (
        value_at(global_cancel.event, name) for name in ("traders", "what", "group", "instrument", "account_types")
    )
    if cancel.field("trader") not in traders or what == "Q":
        return False
    symbol = cancel.field("group", SYMBOL_WIDTH)
    if not (symbol.startswith(group or "") and symbol[GROUP_WIDTH:].startswith(instrument or "")):
        return False
    if terms is None:
        return True
    kinds = {"S": terms.field("price_term", 1) == chr(STOP), "M": terms.field("price_type", 1) != chr(LIMIT)}
    return kinds.get(what, True) and (not account_types or terms.field("account_type", 1) in list(account_types))
