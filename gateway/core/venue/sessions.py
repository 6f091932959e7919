"""Which of the venue's sessions a link asks for, and which day the one that it gets is."""

from datetime import date
from typing import Final

from gateway.core.firm import Firm
from protocol import codes
from protocol.clock import day_of, next_weekday, session_of


class Halt:
    def __init__(self, reason: str) -> None:
        self.reason: Final = reason


class TryAgain:
    def __init__(self, trouble: str, at_once: bool = False) -> None:
        self.trouble: Final = trouble  # blank: as before
        self.at_once: Final = at_once


class Sessions:
    def __init__(self, firm: Firm) -> None:
        self._firm: Final = firm
        self._is_refused = False
        # The venue is at a later day than expected. It is asked whether the firm's last day was its previous one.
        self._later_day: date | None = None
        self._is_asking = False

    def place(self) -> tuple[str, int | None]:
        """A logon's session and `resume`."""
        state = self._firm.state
        if self._is_asking and state.confirmed is not None:
            return session_of(state.confirmed), None
        is_unnamed = state.is_between_days() and not state.dialect.names_sessions_by_date
        if state.confirmed is None or self._is_refused or is_unnamed:
            return "", 0
        session = session_of(state.today.date) if state.dialect.names_sessions_by_date else self._latest()
        return session, state.last_received + state.dialect.counts_message_ids

    def _latest(self) -> str:
        state = self._firm.state
        return state.session or ("" if state.confirmed is None else session_of(state.confirmed))

    def refused(self, code: int, *, at_logon: bool) -> Halt | None:
        """TE. A real venue's code for a wrong session is not known."""
        if self._is_asking and code == codes.WRONG_SESSION:
            return self._missed_days()
        self._is_refused = code == codes.WRONG_SESSION if self._firm.state.dialect.names_sessions_by_date else at_logon
        return None

    def judge(self, session: str, last_sequence: int) -> date | Halt | TryAgain:
        """TK."""
        state = self._firm.state
        if self._is_asking:
            return self._previous_day_named(day_of(session, state.today.date))
        self._is_refused = False
        verdict = self._by_date(session) if state.dialect.names_sessions_by_date else self._by_name(session)
        if verdict == state.today.date and last_sequence < state.last_answered:
            return Halt(f"the venue answered sequence {state.last_answered}, and now knows of {last_sequence}")
        return verdict

    def _by_date(self, session: str) -> date | Halt | TryAgain:
        state = self._firm.state
        day = day_of(session, state.today.date)
        if day is None:
            return TryAgain(f"the venue's session {session!r} is not a date")
        if day == state.today.date:
            return day
        if state.confirmed is not None and day <= state.confirmed:
            return Halt(f"the venue has gone back to {day}")
        if state.confirmed == state.today.date and state.has_anything_live():
            return Halt(f"the venue is at {day} and no longer tells how {state.today.date} ended")
        if day > state.today.date and day != self._later_day and state.has_anything_live():
            self._later_day, self._is_asking = day, True
            return TryAgain(f"the venue is at {day}, not {state.today.date}", at_once=True)
        return day

    def _by_name(self, session: str) -> date | Halt | TryAgain:
        state, by_the_clock = self._firm.state, self._firm.clock.trading_day()
        today = state.today.date
        if state.confirmed is None:
            # After a start afresh, the day's trades stay counted for as long as it lasts.
            return max(today, by_the_clock)
        if session == self._latest() and state.is_between_days():
            # Its messages would count a second time, on the new day.
            return TryAgain(f"the venue is still in session {session}, which has ended")
        if session == self._latest():
            return today
        if state.confirmed == today and state.has_anything_live():
            return Halt(f"the venue is in session {session} and no longer tells how {self._latest()} ended")
        return max(by_the_clock, today, next_weekday(state.confirmed))

    def _previous_day_named(self, day: date | None) -> Halt | TryAgain:
        """A venue keeps only its previous session. If that is the firm's last, the days between were holidays."""
        if day != self._firm.state.confirmed:
            return self._missed_days()
        self._is_asking, self._is_refused = False, True
        return TryAgain("", at_once=True)

    def _missed_days(self) -> Halt:
        day, self._later_day, self._is_asking = self._later_day, None, False
        return Halt(f"the venue is at {day} and no longer tells what traded after {self._firm.state.confirmed}")
