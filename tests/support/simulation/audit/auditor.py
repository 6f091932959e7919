"""Is told of every byte that passes. The time field of a user's message is a tag that no other message has."""

from collections import Counter
from dataclasses import dataclass

from support.simulation.audit import answers
from support.simulation.audit.approvals import Approvals
from support.simulation.audit.controls import ENTITIES, GUARDED, WHOS, Controls
from support.simulation.audit.findings import require
from support.simulation.audit.global_cancels import GlobalCancels
from support.simulation.audit.guards import Guards
from support.simulation.audit.logs import Logs, place
from support.simulation.audit.losses import MISDATED, Losses
from support.simulation.audit.money import Money
from support.simulation.audit.protection import Protection
from support.simulation.audit.ratios import Ratios
from support.simulation.audit.streams import FILLS, UserDay
from support.simulation.audit.sums import Sums
from support.simulation.audit.truth import Truth

FIRST_OWN_TAG = b"090000"  # the gateway's own cancels carry the real time
ENTRIES = (b"OE", b"OM", b"OX", b"QP", b"OB", b"OT")
MAY_END_A_LINK = (b"TK", b"TL", b"TT", b"TH", b"TO", b"TE")  # TK and TH do when they show that the venue has forgotten
UNSUBSCRIBED = (b"NI", b"NO", b"KN", b"QW", b"AE", b"ZZ")


@dataclass(slots=True)
class Forwarded:
    body: bytes
    when: int
    seen: int  # the place of the venue's last message that the gateway had been given
    limits: list
    rows: list
    is_unsent: bool = False  # it was still in the socket when the gateway gave its link up


class Auditor:
    def __init__(self, venue, contracts, sheet, is_misdated, measures, is_real, has_four_eyes):
        self.now, self.is_real = 0, is_real
        self.tally = Counter()
        self.controls = Controls(sheet, has_four_eyes)
        self._days = {}  # by (user, session)
        self._sent, self._forwarded = {}, {}  # by tag
        self.global_cancels, self.guards = GlobalCancels(), Guards(venue)
        self._arrived, self._barred, self.doubtful = set(), set(), set()
        self.logs = Logs(venue)
        self.truth = Truth(venue, contracts, self.logs, self.doubtful)
        self.sums = Sums(contracts, self.logs, self.truth, self.doubtful)
        self.losses = Losses(venue, self.logs, self.truth, is_misdated)
        self.protection = Protection(self.doubtful)
        self.money = {firm: Money(firm, self, measures) for firm in ENTITIES}
        self.ratios = {firm: Ratios(firm, self.logs, self.doubtful, self.tally) for firm in ENTITIES}
        self.approvals = Approvals(self.controls, self.money[GUARDED], self.tally)
        self._quoted = {}  # when the last entry for each quote was forwarded
        self._added_to = {}  # by the same: the tag of the last QP that added to it
        self._swept_before = {}  # by trader

    def day_opened(self):
        self.logs.follow()
        self.losses.started_afresh.clear()
        self.sums.day_opened()
        for ratios in self.ratios.values():
            ratios.day_opened()

    def started_afresh(self, firm):
        self.tally["kill abandoned"] += self.controls.abandon_kills(firm)
        self.losses.started_afresh.add(firm)
        self.money[firm].started_afresh()

    def day_lost(self, user, session):
        self._days.pop((user, session), None)

    def heard(self, firm, messages, number):
        log = self.logs.holding(firm, messages)
        log.heard = max(log.heard, number)

    def link_dropped_by(self, bodies):
        require(any(body[:2] in MAY_END_A_LINK for body in bodies), "no business message costs the link", bodies)

    def check_stopped_at_loss(self, firm, messages, last_received):
        heard = self.logs.holding(firm, messages).heard
        require(place(messages, last_received) <= heard, "nothing is applied after a lost message", firm, last_received)

    def left_unsent(self, forwarded):
        self.tally["left unsent on a link that was given up"] += 1
        forwarded.is_unsent = True

    def _day(self, user, session):
        return self._days.get((user, session)) or self._days.setdefault((user, session), UserDay(user))

    def sent(self, user, session, body):
        self._day(user, session).requests.append(body)
        self._sent[body[2:8]] = body
        self.global_cancels.sent(user, body)
        self.guards.sent(body)
        if body[:2] in (b"MK", b"RT"):
            self.controls.asked(user, body, self.now)

    def received(self, user, session, body):
        require(body[:2] not in UNSUBSCRIBED, "a user gets only what it subscribed to", user, body)
        request = self._day(user, session).receive(body, self.now)
        self.tally[f"ER {body[24:28].decode()}" if body[:2] == b"ER" else body[:2].decode()] += 1
        self.tally["proposal traded"] += body[:2] == b"NE" and body[40:] == b"X"
        if (body[:2] == b"NZ" and body[46:47] == b"G") or (body[:2] == b"NP" and body[38:] == b"G"):
            self.tally[f"{body[:2].decode()} after GZ"] += 1
            self.global_cancels.check_removal(user, body)
        if request is not None:
            self._answered(user, request, body)

    def _answered(self, user, request, answer):
        if "U" + user in WHOS.get(user[:4], ()):
            answers.check_answer(user, request, answer, self.is_real)
            self.tally["own check set"] += answer[:2] == b"LB" and answer[24:28] == b"0000"
        if request[:2] in (b"MK", b"RT"):
            self.controls.answered(user, request, answer)
        elif request[:2] == b"GZ" and answer[:2] == b"KO":
            self.global_cancels.taken(user, request)
        elif answer[:2] == b"ER" and answer[24:28] == b"2000":
            self._bar(request)
        elif answer[:2] == b"ER" and answer[24:28] == b"3167":
            self.guards.refused_for_hours(request)

    def told_last_sequence(self, user, session, last_sequence):
        for request in self._day(user, session).disown(last_sequence):
            self.global_cancels.disowned(user, request)
            if request[2:8] not in self.doubtful:
                self._bar(request)

    def _bar(self, request):
        require(request[2:8] not in self._arrived, "what was not performed never arrives", request)
        self._barred.add(request[2:8])

    def recapped(self, user, traders, session, recap):
        told = self.logs.of_session(traders[0][:4].decode(), session).obtainable() if traders else []
        fills = [body for body in told if body[:2] in FILLS and body[30:38] in traders]
        self._day(user, session).check_whole(recap, fills)

    def journal_cut(self, firm, users, synced_at):
        if firm in self.money:
            self.money[firm].may_have_lost(synced_at, is_cut=True)
        self.global_cancels.journal_cut(users)
        for (user, _), day in self._days.items():
            if user in users:
                day.doubt(synced_at)
        for tag, forwarded in self._forwarded.items():
            if forwarded.when >= synced_at and forwarded.body[8:12].decode() == firm:
                self.doubtful.add(tag)

    def forwarded(self, body, seen):
        """The gateway has written a business message to a link."""
        trader, limits = body[8:16].decode(), []
        answers.check_forwarded(self._sent.get(body[2:8], b""), body, self.is_real)
        if (body[:2] in ENTRIES or _is_acceptance(body)) and body[2:8] < FIRST_OWN_TAG:
            require(not self.controls.is_disabled(trader), "a disabled trader is refused", body)
            limits = self.controls.limits_on(trader)
        elif body[:2] == b"RP":
            self.protection.reset(body[8:16], self.truth.messages(trader[:4]), seen)
        require(not (self.losses.is_in_doubt(trader[:4]) and _adds_risk(body)), "a firm in doubt enters nothing", body)
        self.guards.forwarded(body, body[:2] != b"QP" and _adds_risk(body))
        self.money[trader[:4]].forwarded(body)
        self.ratios[trader[:4]].forwarded(body)
        forwarded = Forwarded(body, self.now, seen, limits, self.sums.rows)
        if body[2:8] < FIRST_OWN_TAG:
            self._forwarded[body[2:8]] = forwarded
        return forwarded

    def arrived(self, forwarded, answer, number, quantity):
        """The venue has just performed or refused a message. `number` is the answer's place."""
        body, tag = forwarded.body, forwarded.body[2:8]
        require(not forwarded.is_unsent, "a link that was given up delivers nothing unsent", body)
        log = self.logs.of[body[8:12].decode()][-1]
        log.requests[number] = body
        if answer[:2] in (b"KE", b"KM"):
            log.quantities[number], answer = quantity, b"%s%08d%s" % (answer[:48], quantity, answer[56:])
        if tag >= FIRST_OWN_TAG:
            return
        require(tag not in self._barred, "what was not performed never arrives", body)
        require(tag not in self._arrived, "nothing is sent twice", body)
        self._arrived.add(tag)
        trader, messages = body[8:16], self.truth.messages(body[8:12].decode())
        if answer[:2] == b"KE":
            self._entered(forwarded, answer)
        if body[:2] in (b"OE", b"OM") and answer[:2] != b"ER":
            self.sums.accepted(forwarded, answer)
        if answer[:2] == b"KE" or (answer[:2] == b"KM" and body[32:33] == b"+" and int(body[33:41])):
            self.truth.check_order(forwarded, body[24:30], body[31:32] == b"B", int(answer[48:56]))
        elif answer[:2] == b"LA":
            self._quotes_arrived(forwarded)
            if _adds_risk(body):
                self.protection.check_quiet(trader, messages, forwarded.seen, body)
        elif answer[:2] == b"KD":
            self.protection.started(body, messages, number)
        elif body[:2] == b"RP":
            self.protection.reset(trader, messages, number)
        elif answer[:2] != b"ER" and (body[:2] == b"OB" or _is_acceptance(body)):
            self.truth.committed(forwarded)
        if forwarded.when < self._swept_before.get(trader.decode(), 0):
            self._check_swept([trader.decode()])

    def _entered(self, forwarded, answer):
        body = forwarded.body
        self.losses.check_entry(body)
        self.truth.check_value(forwarded)
        self.tally["stop entered"] += body[50:51] == b"S"
        self.tally["iceberg entered"] += body[61:62] == b"D"
        self.tally["entered with no price"] += body[30:31] != b"L"
        twins = [order for order in self.truth.open_at(body[8:12].decode()) if order.id == answer[38:46]]
        self.tally["one id on two instruments"] += len(twins) > 1

    def _quotes_arrived(self, forwarded):
        body = forwarded.body
        for at in range(37, len(body), 26):
            self._quoted[body[8:16], body[at : at + 7]] = forwarded.when
            symbol, size = body[at : at + 6].decode(), int(body[at + 8 : at + 16])
            if size and body[at + 7 : at + 8] != b"-":
                self._added_to[body[8:16], body[at : at + 7]] = body[2:8]
            for _, scope, kind, bound in forwarded.limits:
                if kind in ("OQ", "SQ") and symbol.startswith(scope) and body[at + 7 : at + 8] != b"-":
                    require(size <= bound, "no limit is broken", scope, kind, bound, body)

    def kill_reported(self, user, session, notice):
        """The gateway has written an RC to a socket."""
        traders, sent_at = self.controls.reported(user, session, notice)
        for trader in traders:
            self._swept_before[trader] = max(sent_at, self._swept_before.get(trader, 0))
        self._check_swept(traders)

    def check_at_rest(self):
        self.controls.check_kills_complete()
        self.losses.check_expired_gone()
        for firm in ENTITIES:
            messages = self.truth.messages(firm)
            for trader in {order.trader for order in self.truth.open_at(firm) if order.is_quote}:
                self.protection.check_quiet(trader, messages, len(messages))
            for order in self.truth.in_the_book(firm):
                key = order.trader, order.book.symbol + order.verb
                self.global_cancels.check_gone(order, self._added_to[key] if order.is_quote else order.owner[:6])

    def check_counters(self, firm, counters, sums, ratios):
        unknown = MISDATED[:2].decode() if self.losses.cannot_count_misdated(firm) else None
        self.truth.check_counters(firm, counters, unknown)
        self.sums.check(firm, sums, firm in self.losses.started_afresh)
        if firm not in self.losses.started_afresh:
            self.ratios[firm].check(ratios, unknown)

    def _check_swept(self, traders):
        for order in self.truth.resting(traders):
            if order.is_quote:
                since = self._quoted[order.trader, order.book.symbol + order.verb]
            else:
                since = self._forwarded[order.owner[:6]].when
            is_newer = since >= self._swept_before[order.trader.decode()]
            require(is_newer, "nothing rests after RC", order.trader, order.id, order.owner[:6])


def _is_acceptance(body):
    return body[:2] == b"OA" and body[59:60] == b"Y"


def _adds_risk(body):
    """The gateway forwards a modification as a difference. A new price is not looked for."""
    if body[:2] == b"OM":
        return body[32:33] == b"+" and int(body[33:41]) > 0
    if body[:2] == b"QP":
        return any(body[at + 7 : at + 8] != b"-" and int(body[at + 8 : at + 16]) for at in range(37, len(body), 26))
    return body[:2] in ENTRIES or _is_acceptance(body)
