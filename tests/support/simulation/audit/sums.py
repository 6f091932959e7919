"""The daily filters, account positions, daily sums and open orders, from the venue's true state."""

from dataclasses import replace

from support import sum_formulas as sums
from support.formulas import Lots
from support.simulation.audit.findings import require
from support.simulation.audit.logs import fill, price


def _reported(answer):
    """The order of a KE, KM or KZ."""
    names = answer[30:38].decode(), answer[24:30].decode(), answer[47:48].decode()
    quantity = 0 if answer[:2] == b"KZ" else int(answer[48:56])
    return Lots(*names, quantity, account=answer[66:78].decode().strip(), price=price(answer[56:66]))


def _open(order):
    """A stop counts at the larger of its price and its trigger."""
    is_stop = order.terms.price_term == ord("S")
    return sums.lots_of(order, price=max(order.price, order.terms.trigger) if is_stop else None)


class Sums:
    def __init__(self, contracts, logs, truth, doubtful):
        self.rows = []  # those in force
        self._contracts, self._logs, self._truth, self._doubtful = contracts, logs, truth, doubtful
        self._accepted = []  # (tag, the order, the most lots that the gateway may have thought open)

    def day_opened(self):
        self._accepted.clear()

    def _resting(self, firm, but_for=None):
        return [_open(order) for order in self._truth.open_at(firm) if order.owner[:6] != but_for]

    def accepted(self, forwarded, answer):
        """The venue has just performed an OE or an OM."""
        body, order, owner = forwarded.body, _reported(answer), answer[86:92]
        firm, is_new = order.trader[:4], body[:2] == b"OE"
        order = replace(order, price=max(order.price, price(body[51:61] if is_new else body[52:62])))
        fills = self._logs.numbered_fills(firm)
        unseen = [each for number, each in fills if number > forwarded.seen]
        crossed = sum(int(each[47:55]) for each in unseen if each[91:97] == owner and not is_new)
        self._accepted.append((body[2:8], order, order.quantity + crossed))
        if not is_new and not (body[32:33] == b"+" and int(body[33:41])):
            return
        seen = [fill(each) for number, each in fills if number <= forwarded.seen]
        resting, earlier = [*self._resting(firm, but_for=owner), order], self._logs.earlier_trades(firm)
        for row in forwarded.rows:
            side = sums.side_judged(self._contracts, row, order)
            if side is None or (row.limit == sums.OPEN_ORDERS and not is_new):
                continue
            if row.limit == sums.DAILY_SUM:
                usage = self._daily_sum(row)[0]
            else:
                usage = sums.usage(self._contracts, row, side, seen, resting, earlier)
                usage += sum(min(sums.usage(self._contracts, row, side, [fill(each)], []), 0) for each in unseen)
            require(usage <= row.value, "no limit is broken", row, usage, body)

    def _daily_sum(self, row):
        """The least and the most that it may be."""
        covered = [each for each in self._accepted if row.covers(each[1])]
        return (
            sum(sums.value(self._contracts, order) for tag, order, _ in covered if tag not in self._doubtful),
            sum(sums.value(self._contracts, replace(order, quantity=most)) for _, order, most in covered),
        )

    def check(self, firm, kept, has_unanswered):
        """`kept` is the gateway's {(a row's name, side): usage}, once all is quiet.

        `has_unanswered`: a daily sum may hold requests that the venue forgot before it had answered them. Even the
        limit does not bound those, since a decrease always passes.
        """
        trades, resting, earlier = self._logs.trades(firm), self._resting(firm), self._logs.earlier_trades(firm)
        for row in [row for row in self.rows if row.traders[0][:4] == firm]:
            for side in sums.sides(row.limit):
                if row.limit == sums.DAILY_SUM:
                    least, most = self._daily_sum(row)
                    most = max(most, kept[row.name, side]) if has_unanswered else most
                else:
                    least = most = sums.usage(self._contracts, row, side, trades, resting, earlier)
                counted = kept[row.name, side]
                require(least <= counted <= most, "the sums are the venue's", row, side, least, most, counted)
