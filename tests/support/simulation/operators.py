"""The two operators of a firm under `four_eyes = "all"`. They ask, approve, decline, and leave requests waiting."""

from decimal import Decimal

from msgspec.structs import replace

from gateway.core.control import actions
from gateway.core.journal import events
from gateway.core.managers import LOCAL_OPERATOR
from gateway.process.reload.plan import Plan
from gateway.process.reload.proposal import propose
from support.simulation import readings, sheets
from support.simulation.audit import approvals
from support.simulation.audit.approvals import SHEET_ROW
from support.simulation.audit.controls import GUARDED

FIRST, SECOND = "CONTROL1", "CONTROL2"
QUANTITIES = (7, 8, 9, 10, 12)
# The auditor knows no position but the venue's, so it finds a carry or an adjustment that is made unapproved.
# An acceptance and a start afresh are approved only as the runbook is followed.
LEFT_WAITING = (approvals.CARRY, approvals.ADJUSTMENT, approvals.ACCEPTANCE, approvals.AFRESH)


class Operators:
    def __init__(self, world):
        self._world, self._random, self._audit = world, world.random, world.auditor.approvals
        self._quantity = sheets.PTV_LIMITS[SHEET_ROW]  # in the file

    @property
    def _firm(self):
        return self._world.gateway.firms[GUARDED]

    def act(self):
        if self._world.gateway is not None:
            deeds = self._decide, self._reload, self._suspend_or_resume, self._correct_position
            self._random.choices(deeds, (12, 2, 1, 1))[0]()

    def edit_sheet(self):
        self._quantity = self._random.choice(QUANTITIES)
        self._audit.sheet_edited(self._quantity)
        config, value = self._world.config, Decimal(self._quantity)
        rows = [replace(row, value=value) if readings.key_of(row) == SHEET_ROW else row for row in config.limits]
        self._world.config = replace(config, limits=rows)

    def _reload(self):
        world, old, before = self._world, self._world.config, self._quantity_in_force()
        self.edit_sheet()
        world.dispatcher.set_clock()
        plan = Plan(world.gateway, world.journals, old, propose(world.config))
        list(plan.prepare())
        plan.apply(events.Author(self._random.choice((FIRST, SECOND, "")), "reload"))
        self._audit.reloaded(self._quantity, before, self._quantity_in_force(), readings.requests(self._firm))
        world.dispatcher.flush()

    def _quantity_in_force(self):
        return readings.controls(self._world.gateway)[0][SHEET_ROW]

    def _suspend_or_resume(self):
        terms = {"manager": "", "entity": sheets.IDLE_FILTERS, "client": ""}
        if readings.is_suspended(self._firm):
            self._perform(FIRST, actions.Suspend, **terms, is_suspended=False)
            self._audit.resumed()
            self._world.answer(self._firm)
        else:
            self.ask(approvals.SUSPENSION, actions.Suspend, **terms, is_suspended=True)

    def _correct_position(self):
        if self._random.random() < 0.5:
            self.ask(approvals.CARRY, actions.Carry, positions={"CLIENT": {"NX0001": -5000}})
        else:
            trade = {"trader": "KITE0001", "account": "CLIENT", "symbol": "NX0001", "is_buy": False, "quantity": 50}
            self.ask(approvals.ADJUSTMENT, actions.Adjust, **trade, price="8200", reason="a give-up")

    def ask(self, kind, kind_of_action, user=FIRST, **terms):
        outcome = self._perform(user, kind_of_action, **terms)
        assert isinstance(outcome, actions.Outcome), outcome
        self._audit.check_waits(kind, is_made=not outcome.awaiting)
        self._world.answer(self._firm)

    def approve_latest(self, kind):
        """Earlier ones may be about another halt or doubt."""
        for number, request in reversed(readings.requests(self._firm).items()):
            if request.kind == kind and self._approve(number, request, SECOND):
                return
        raise AssertionError(f"no {kind} can be approved")

    def _decide(self):
        random, requests = self._random, list(readings.requests(self._firm).items())
        if not requests:
            return
        number, request = random.choice(requests[-4:] if random.random() < 0.7 else requests)
        if random.random() < (0.6 if request.kind in LEFT_WAITING else 0.15):
            outcome = self._perform(random.choice((FIRST, SECOND)), actions.Decide, approval=number, is_approved=False)
            assert isinstance(outcome, actions.Outcome), outcome
            self._audit.declined(number)
            self._world.answer(self._firm)
        else:
            others = () if request.kind in LEFT_WAITING else (FIRST, SECOND, SECOND, SECOND, SECOND)
            self._approve(number, request, random.choice((request.author, "", *others)))

    def _approve(self, number, request, user):
        outcome = self._perform(user, actions.Decide, approval=number, is_approved=True)
        is_made = isinstance(outcome, actions.Outcome) and not outcome.awaiting
        if is_made:
            self._audit.approved(number, request, user, readings.in_force(self._world.gateway, request))
        else:
            self._world.tally["approval refused"] += 1
        self._world.answer(self._firm)
        return is_made

    def _perform(self, user, kind_of_action, **terms):
        by = self._world.gateway.managers.by_user[user] if user else LOCAL_OPERATOR
        return self._world.perform(self._firm, kind_of_action(firm=GUARDED, user=user, via="API", **terms), by)

    def synced(self):
        self._audit.synced(readings.lasting_requests(self._firm))

    def stopped(self):
        self._audit.stopped(readings.lasting_requests(self._firm))

    def check_recovered(self):
        self._audit.restarted(readings.requests(self._firm), self._quantity, self._quantity_in_force())
        self.check_suspended()

    def check_suspended(self):
        self._audit.check_suspended(readings.is_suspended(self._firm))
