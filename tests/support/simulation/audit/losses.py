"""What the gateway cannot account for, it must cancel, halt on, or be in doubt about."""

from collections import defaultdict

from support.simulation.audit.controls import ENTITIES
from support.simulation.audit.findings import require

MISDATED = b"UK0002"  # in some seeds the gateway's sheet has it expire on the first day, and the venue's does not
ABOUT_ORDERS = (b"KE", b"KM", b"KZ", b"NZ", b"NT", b"KB")


class Losses:
    def __init__(self, venue, logs, truth, is_misdated):
        self.is_outage = False  # from the loss of days or of the venue's memory, until all are in the same day again
        self.is_misdated, self.started_afresh = is_misdated, set()
        self._venue, self._logs, self._truth = venue, logs, truth
        self._last_day = venue.market.day if is_misdated else None
        self._lost = defaultdict(list)  # by firm: the logs of this outage
        self._forgotten, self._unnamed_on_misdated = set(), set()
        self._unknown = set()  # the time fields of the messages that nobody can understand
        self._given, self._accepted = defaultdict(set), defaultdict(set)

    def has_expired(self):
        return self._last_day is not None and self._venue.market.day > self._last_day

    def cannot_count_misdated(self, firm):
        """A firm that starts afresh forgets its orders, and with them an instrument that only they kept.

        So does one whose operator writes off an order there.
        """
        return self.has_expired() and (firm in self.started_afresh or firm in self._unnamed_on_misdated)

    def check_entry(self, body):
        require(not (body[24:30] == MISDATED and self.has_expired()), "an expired instrument takes no orders", body)

    def check_expired_gone(self):
        resting = [
            order.id for firm in ENTITIES for order in self._truth.open_at(firm) if order.book.symbol == MISDATED
        ]
        require(not (resting and self.has_expired()), "nothing rests on an expired instrument", resting)

    def days_missed(self, count):
        """The venue has ended this many days since the gateway last heard it, and tells only of the latest."""
        for firm, logs in self._logs.of.items():
            for log in logs[-count - 1 : -1]:
                log.is_lost = True
                self._lost[firm].append(log)

    def forgotten(self, firm):
        log = self._logs.of[firm][-1]
        log.is_lost = True
        self._lost[firm].append(log)
        self._forgotten.add(firm)

    def check_halt(self, firm, reason):
        """Once all is quiet."""
        lost = self._lost.pop(firm, [])
        missed = [body for log in lost for body in log.messages[log.heard :] if body[:2] in ABOUT_ORDERS]
        missed = [
            body for body in missed if (body[:2], body[46:47]) != (b"NZ", b"M")
        ]  # the operator has written it off
        must_halt = firm in self._forgotten or missed or (lost and self._truth.open_at(firm))
        self._forgotten.discard(firm)
        require(reason or not must_halt, "a firm that has missed something halts", firm, missed[:1])
        require(lost or not reason, "a firm halts only when something is lost", firm, reason)

    def made_unknown(self, body):
        self._unknown.add(body[2:8])

    def given(self, firm, body):
        if body[2:8] in self._unknown:
            self._given[firm].add(body[2:8])
            if body[:2] == b"KE" and body[24:30] == MISDATED:
                self._unnamed_on_misdated.add(firm)

    def accepted(self, firm):
        self._accepted[firm] |= self._given[firm]

    def is_in_doubt(self, firm):
        return not self._given[firm] <= self._accepted[firm]

    def check_doubt(self, firm, reason):
        """Once all is quiet. A power loss may take an acceptance back."""
        require(reason or not self.is_in_doubt(firm), "what is not understood puts the firm in doubt", firm)
        self.check_cause_of_doubt(firm, reason)

    def check_cause_of_doubt(self, firm, reason):
        has_cause = self._given[firm] or self.cannot_count_misdated(firm)
        require(has_cause or not reason, "what is harmless changes nothing", firm, reason)
