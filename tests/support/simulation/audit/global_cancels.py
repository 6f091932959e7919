"""What a member's GZ must reach, and what it must leave. Tags rise, so they tell what was sent before it."""

from collections import defaultdict, namedtuple

from support.simulation.audit.findings import require

# `kinds` are the letters of GZ's `what` that name it.
Target = namedtuple("Target", "tag symbol kinds account_type")


def _order(entry):
    kinds = b"AO" + b"S" * (entry[50:51] == b"S") + b"M" * (entry[30:31] != b"L")
    return Target(entry[2:8], entry[24:30], kinds, entry[96:97])


def _reaches(cancel, target):
    group, instrument, what, account_types = cancel[24:26], cancel[26:30], cancel[30:31], cancel[31:39].strip()
    is_in_scope = group in (b"  ", target.symbol[:2]) and instrument in (b"    ", target.symbol[2:])
    has_type = not account_types or (target.account_type != b" " and target.account_type in account_types)
    return target.tag < cancel[2:8] and is_in_scope and what in target.kinds and has_type


class GlobalCancels:
    def __init__(self):
        self._sent, self._taken = defaultdict(list), defaultdict(dict)  # by user, and the second then by tag
        self._users = {}  # by trader
        self._orders = {}  # by the owner's tag
        self._quoting_types = {}  # by trader, who always quotes with the same
        self._cut = set()  # the users whose firm's journal was cut

    def sent(self, user, body):
        self._users[body[8:16]] = user
        if body[:2] == b"GZ":
            self._sent[user].append(body)
        elif body[:2] == b"OE":
            self._orders[body[2:8]] = _order(body)
        elif body[:2] == b"BD":
            self._quoting_types[body[8:16]] = body[38:39]

    def taken(self, user, cancel):
        self._taken[user][cancel[2:8]] = cancel

    def disowned(self, user, request):
        self._taken[user].pop(request[2:8], None)

    def journal_cut(self, users):
        self._cut.update(users)

    def check_removal(self, user, notice):
        """An NZ or NP with the reason G. A power loss may take a quote's account type, and then any GZ reaches it."""
        cancels = self._sent[user]
        if notice[:2] == b"NZ":
            target = self._orders[notice[86:92]]
        else:
            target = Target(b"", notice[24:30], b"AQ", self._quoting_types[notice[30:38]])
            cancels = [cancel[:31] for cancel in cancels] if user in self._cut else cancels
        require(any(_reaches(cancel, target) for cancel in cancels), "GZ leaves what it does not name", user, notice)

    def check_gone(self, order, tag):
        """Once all is quiet. `tag` is that of the message that entered the order, or last added to the quote."""
        if order.is_quote:
            target = Target(tag, order.book.symbol, b"AQ", self._quoting_types[order.trader])
        else:
            target = self._orders[tag]
        for cancel in self._taken[self._users[order.trader]].values():
            require(not _reaches(cancel, target), "nothing that GZ names rests", cancel, target)
