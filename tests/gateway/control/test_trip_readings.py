from gateway.control import readings, views
from gateway.core.managers import Manager
from support.rig import MARGINS, Rig, sheet


def read(rig, query):
    manager = Manager("", "", frozenset(["KITE"]), True, True)
    return list(filter(None, readings.answer(rig.gateway.firms["KITE"], manager, query)))


def test_a_trip_is_read_with_its_account_after_the_price_has_recovered(tmp_path):
    with Rig(tmp_path, sheet("MaxLoss 500 client=*"), margins=MARGINS) as rig:
        algo = rig.user("KITEALGO")
        rig.trade(algo, "B", 1, 8200, account="LOSER")
        rig.trade(algo, "S", 1, 8100, account="OTHER")
        rig.trade(algo, "B", 1, 8200, account="THIRD")
        rig.advance()
        [firm] = read(rig, views.GetFirm("KITE"))
        assert [(each.limit.kind, each.accounts, each.books) for each in firm.trips] == [
            ("MaxLoss", ["LOSER", "OTHER"], 2)
        ]
        usage = {each.account: (each.usage, each.is_tripped) for each in read(rig, views.GetUsage("KITE"))}
        assert usage == {"LOSER": ("0", True), "OTHER": ("1000", True)}
