"""The auditor finds a bug of each kind that has escaped before."""

import pytest

from support.simulation import planted
from support.simulation.audit.findings import Violation
from support.simulation.world import simulate

# Any change to the gateway changes what a seed does, so each bug is looked for in turn from the first seed.
SEEDS = range(200)
PROMISES = {
    planted.DropsOrdersAtAWrongExpiry: "nothing rests after RC",
    planted.MissesFillsAfterAWrongExpiry: "the counters are the venue's",
    planted.GoesOnAfterMissedDays: "a firm that has missed something halts",
    planted.ReportsAbandonedKills: "one RC for each kill",
    planted.CarriesTradesTwiceAfresh: "the sums are the venue's",
    planted.KnowsOrdersByIdAlone: "nothing rests after RC",
    planted.ClosesLinksWithoutReset: "a link that was given up delivers nothing unsent",
    planted.CountsARepeatedFillTwice: "the counters are the venue's",
    planted.SkipsUnknownMessages: "a firm in doubt enters nothing",
    planted.ForgetsTrippedProtection: "tripped protection stops quotes",
    planted.PricesUseNoRoom: "a loss above its limit trips",
    planted.OrdersUseNoRoom: "no limit on money is broken",
    planted.TrippedBooksHaveRoom: "only what reduces passes",
    planted.ForgetsTripsAtARestart: "a trip outlasts a restart",
    planted.ForgetsMarksAtARestart: "marks outlast a restart",
    planted.StartsEachDayAtTheReferencePrice: "the money is the venue's",
    planted.KeepsACancelledTradeInTheProfit: "the money is the venue's",
    planted.LeavesTheOrdersOfAReduceOnlyBook: "only what reduces rests",
    planted.ForgetsGlobalCancelsWithTheLink: "nothing that GZ names rests",
    planted.CancelsEveryAccountType: "GZ leaves what it does not name",
    planted.CancelsEveryInstrument: "GZ leaves what it does not name",
    planted.CancelsOrdersWithTheQuotes: "GZ leaves what it does not name",
    planted.ForwardsEveryKindOfReset: "a refused type is never forwarded",
    planted.ReadsABlankQuantityAsOne: "a blank quantity removes the quote",
    planted.ForgetsFreezes: "a frozen user cannot log on",
    planted.LetsEveryLoginSetChecks: "a login sets its own checks, and no others",
    planted.TrustsFedPricesForEver: "an old fed price is stale",
    planted.TakesAPendingCancelForDone: "nothing rests after RC",
    planted.OverlooksLostMessages: "nothing is applied after a lost message",
    planted.ForgetsRestingPrices: "nobody trades with itself",
    planted.StaysOpenAfterHours: "nothing is entered outside the hours",
    planted.CountsMakersWithTheRest: "a ratio's trades are the venue's",
    planted.TakesRefusedOrdersOutOfTheRatios: "a ratio counts what is forwarded",
    planted.CountsAnswersAsOrders: "a ratio counts nothing else",
    planted.LetsTheAuthorApprove: "only a second person approves",
    planted.ApprovesAndChangesNothing: "what is approved is in force",
    planted.ForgetsRequestsAtARestart: "a request outlasts a restart",
}


def broken_promise(seed, kind_of_world):
    try:
        simulate(seed, kind_of_world)
    except Violation as violation:
        return violation.promise
    return None


@pytest.mark.parametrize("bug", PROMISES, ids=lambda bug: bug.__name__)
def test_a_planted_bug_breaks_its_promise_in_a_seed_that_is_clean_without_it(bug):
    chances = {"outage_chance": bug.outage_chance, "wrong_expiry_chance": bug.wrong_expiry_chance}
    without_it = type("WithoutTheBug", bug.__bases__, chances)
    assert any(broken_promise(seed, bug) == PROMISES[bug] and not broken_promise(seed, without_it) for seed in SEEDS)
