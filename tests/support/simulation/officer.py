"""The clearing bank's risk officer, who sets limits on money as the API does: far from their books, and near them."""

from decimal import Decimal

from gateway.core.control import actions
from risk.model import Limit
from support.simulation.audit import approvals, books
from support.simulation.audit.books import Slot, Terms
from support.simulation.audit.controls import WHOS
from support.simulation.audit.measures import UNIT

USER = "CLEARING"
MOST_LIMITS = 5  # of a firm
KINDS = (books.LOSS, books.LOSS, *books.KINDS)
SCOPES = ("", "", "", "NX", "NX", "NO", "NC", "ON", "UK")
GUARD_SCOPES = ("", "NX", "NX", "NX0001", "NX0002", "NO", "ON")
GROSS, FILLS = ("", "", "gross"), ("", "", "fills")
SCANNED = ("", "", "gross", "fills", "gross fills")
MODES = {books.LOSS: GROSS, books.MARGIN: SCANNED, books.CREDIT: SCANNED, books.LONG: FILLS, books.SHORT: FILLS}
# About what one order adds, or for a loss one small move of a price.
STEPS = {books.LOSS: 60, books.MARGIN: 25_000, books.CREDIT: 25_000, books.LONG: 4, books.SHORT: 4}
STEPS_AWAY = (-1, 0, 1, 2, 2, 3, 4, 6, 8, 12, 1000, 1000)


class Officer:
    def __init__(self, world):
        self._world, self._random = world, world.random

    def act(self):
        if self._world.gateway is None:
            return
        random, firm = self._random, self._random.choice(("KITE", "KITE", "WREN"))
        money, choice = self._world.auditor.money[firm], random.random()
        tripped = money.tripped()
        if tripped and choice < 0.2:
            slot = random.choice(tripped)
            self._clear(firm, slot)
        elif money.limits and (choice < 0.4 or len(money.limits) == MOST_LIMITS):
            slot = random.choice(tripped if tripped and random.random() < 0.5 else list(money.limits))
            self._set(firm, slot, is_removed=random.random() < 0.3)
        else:
            kind = random.choice(KINDS)
            entity = random.choice(("F", "F", "F", *WHOS[firm]))
            client = random.choice(("", "", "", "*", "*", "CLIENT", "OTHER"))
            scope = random.choice(GUARD_SCOPES if kind == books.REDUCE_ONLY else SCOPES)
            self._set(firm, Slot(kind, entity, client, scope))

    def _clear(self, firm, slot):
        money = self._world.auditor.money[firm]
        limit = _limit(firm, slot, money.limits[slot])
        if self._world.is_guarded(firm):
            self._world.operators.ask(approvals.TRIP, actions.ClearGuard, USER, limit=limit)
        else:
            money.clear(slot)
            self._perform(firm, actions.ClearGuard, limit=limit)

    def _set(self, firm, slot, is_removed=False):
        money = self._world.auditor.money[firm]
        terms = self._terms(money, slot)
        new, rows = None if is_removed else terms, [(_limit(firm, slot, terms), is_removed)]
        if self._world.is_guarded(firm) and approvals.loosens_money(slot, money.limits.get(slot), new):
            self._world.operators.ask(approvals.MONEY, actions.SetLimits, USER, rows=rows)
        else:
            money.set_limit(slot, new)
            self._perform(firm, actions.SetLimits, rows=rows)

    def _terms(self, money, slot):
        random = self._random
        if slot.kind == books.REDUCE_ONLY:
            return Terms(random.choice((0, UNIT, UNIT)), "")
        mode = random.choice(MODES[slot.kind])
        if slot.kind == books.CREDIT and random.random() < 0.15:
            slot = slot._replace(kind=books.LOSS)  # so that the loss alone may pass it
        value = money.usage(slot, mode) + random.choice(STEPS_AWAY) * STEPS[slot.kind] * UNIT
        return Terms(max(value, 0) // (UNIT // 100) * (UNIT // 100), mode)

    def _perform(self, firm, kind_of_action, **terms):
        gateway = self._world.gateway
        action = kind_of_action(firm=firm, user=USER, via="API", **terms)
        self._world.operate(gateway.firms[firm], action, gateway.managers.by_user[USER])


def _limit(firm, slot, terms):
    level, name = slot.entity[0], slot.entity[1:]
    who = {column: name for letter, column in zip("GTU", ("team", "trader", "user"), strict=True) if letter == level}
    what = {"client": slot.client, "group": slot.scope[:2], "instrument": slot.scope[2:], "mode": terms.mode}
    return Limit(firm=firm, kind=slot.kind, value=Decimal(terms.value) / UNIT, manager=USER, **who, **what)
