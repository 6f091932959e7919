"""One user's day: what it sent, and what it was sent."""

from collections import Counter

from support.simulation.audit.findings import require

ANSWERS = {
    b"OE": b"KE", b"OM": b"KM KZ", b"XE": b"KZ", b"OX": b"KO", b"BD": b"KD",
    b"QP": b"LA", b"GC": b"KG", b"RP": b"KO", b"MK": b"LB", b"RT": b"KO",
    b"OB": b"KB", b"OT": b"KB", b"OA": b"KO", b"XB": b"KO", b"MQ": b"KO", b"GZ": b"KO",
}  # fmt: skip
FILLS = (b"NT", b"NX", b"NL", b"NY")


def answered_sequence(body):
    return int(body[8:16].strip() or 0)


def without_gap(body):
    return body[:22] + body[24:]


class UserDay:
    def __init__(self, user):
        self.user = user
        self.requests = []  # sequence n is at n - 1
        self._received = {}  # by message id: (body, when)
        self._doubtful = set()  # the ids that a power loss may have taken
        self._answers = {}  # by sequence: the message id

    def receive(self, body, now):
        """Returns the request that this answers, if it answers one for the first time."""
        number = body[16:22]
        if number in self._received:
            earlier = self._received[number][0]
            require(without_gap(earlier) == without_gap(body), "one message for each id", self.user, earlier, body)
            return None
        self._received[number] = body, now
        if not (sequence := answered_sequence(body)):
            return None
        require(sequence <= len(self.requests), "one answer for each message", self.user, "unasked", body)
        request, earlier = self.requests[sequence - 1], self._answers.get(sequence)
        require(earlier is None or earlier in self._doubtful, "one answer for each message", self.user, earlier, body)
        require(
            body[:2] == b"ER" or body[:2] in ANSWERS.get(request[:2], b""), "the answer fits", self.user, request, body
        )
        self._answers[sequence] = number
        return request

    def disown(self, last_sequence):
        """Returns the requests that TK or TT says were never taken."""
        require(last_sequence <= len(self.requests), "TK owns only what was sent", self.user, last_sequence)
        for sequence in range(last_sequence + 1, len(self.requests) + 1):
            answer = self._answers.pop(sequence, None)
            require(answer is None or answer in self._doubtful, "an answer is remembered", self.user, sequence)
        disowned, self.requests = self.requests[last_sequence:], self.requests[:last_sequence]
        return disowned

    def doubt(self, since):
        self._doubtful.update(number for number, (_, when) in self._received.items() if when >= since)

    def check_whole(self, recap, fills):
        """Compare the day, sent again from its start, with what had come before and with the venue's fills."""
        kept = {body[16:22]: without_gap(body) for body in recap}
        require([body[16:22] for body in recap] == sorted(kept), "one message for each id", self.user)
        for number, body in kept.items():
            require(number in self._received, "every message is delivered", self.user, body)
            require(without_gap(self._received[number][0]) == body, "one message for each id", self.user, body)
        missing = self._received.keys() - kept.keys() - self._doubtful
        require(not missing, "every message can be sent again", self.user, missing)
        answers = Counter(filter(None, map(answered_sequence, recap)))
        wanted = Counter(range(1, len(self.requests) + 1))
        require(answers == wanted, "one answer for each message", self.user, wanted - answers, answers - wanted)
        told = Counter(body[:2] + body[24:] for body in recap if body[:2] in FILLS)
        true = Counter(body[:2] + body[24:] for body in fills)
        require(told == true, "each fill is delivered once", self.user, true - told, told - true)
