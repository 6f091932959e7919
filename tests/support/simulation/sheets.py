"""The operator's sheets. The limits gain the later rows at the first restart, so that they must see the morning."""

from support import sum_formulas as sums
from support.simulation.audit.controls import ENTITIES, SPONSORED
from support.simulation.audit.feed import FRESH_SECONDS
from support.simulation.audit.guards import HOURS, TRADER_WITH_HOURS
from support.sum_formulas import Row

KITE, WREN, INDEX = ENTITIES["KITE"]["F"], ENTITIES["WREN"]["F"], ENTITIES["KITE"]["GINDEX"]
SETTINGS = [
    ("[venue]\n", f"[venue]\nfed_price_seconds = {FRESH_SECONDS}\n"),
    ("teams = ", 'market_maker_groups = ["NX"]\nmarket_maker_traders = ["KITE0001"]\nteams = '),
    *[(f'id = "{user}"\n', f'id = "{user}"\nsets_own_checks = true\n') for user in SPONSORED],
]
REAL_VENUE = ("[venue]\n", '[venue]\ndialect = "mx-1.21"\nversion = "B3"\n')
FOUR_EYES = [
    ('member_code = "KITE7"', 'member_code = "KITE7"\nfour_eyes = "all"'),
    ("[[users]]", '[[users]]\nid = "CONTROL2"\npassword = "demo"\nrole = "operator"\n\n[[users]]'),
]
# The operators suspend these. No order comes near them, so the daily filters are judged as on other seeds.
IDLE_FILTERS, IDLE_ROW = "TKITE0001", f"KITE,,KITE0001,,UK,0001,{sums.SIZE},1000000,cumulative,"
PTV_ROWS = [
    "KITE,,,,NX,,MaxOrderQuantity,9,,",
    "KITE,,,,NX,,MaxExposedLong,30,,",
    "KITE,,,,NO,,MaxOrderNotionalValue,400000,,",
    "WREN,,,,NX,,MaxExposedShort,15,,",
    "WREN,,,,NX,,MaxOrderNotionalValue,850000,,",
    "WREN,,,,NO,,MaxOrderNotionalValue,400000,,",
]
SELF_MATCH_ROWS = ["KITE,INDEX,,,,,SelfMatch,1", "WREN,,,,,,SelfMatch,1"]
HOURS_ROW = f"KITE,,{TRADER_WITH_HOURS},,,,TradingHours,1,,,,,{HOURS}"
PTV_LIMITS = {
    ("KITE", "", "F", "NX", "OQ"): 9,
    ("KITE", "", "F", "NX", "EL"): 30,
    ("KITE", "", "F", "NO", "OV"): 400_000,
    ("WREN", "", "F", "NX", "ES"): 15,
    ("WREN", "", "F", "NX", "OV"): 850_000,
    ("WREN", "", "F", "NO", "OV"): 400_000,
}
FIRST_ROWS = (
    Row(sums.SIZE, "F", KITE, "NX0001", 25, "side_net"),
    Row(sums.SIZE, "F", WREN, "NX0001", 30, "cumulative"),
    Row(sums.AMOUNT, "GINDEX", INDEX, "NX", 2_500_000, "side_cumulative"),
    Row(sums.AMOUNT, "F", WREN, "NO", 500_000, "net"),
    # Options are valued at their strike, so these sums do not depend on the prices that the gateway has heard.
    Row(sums.DAILY_SUM, "UKITEALGO", INDEX, "NO", 600_000),
    Row(sums.DAILY_SUM, "UWRENALGO", WREN, "NO", 900_000),
    Row(sums.LONG, "UKITEALGO", INDEX, "NO", 10),
    Row(sums.SHORT, "UKITERATE", ("KITE0003",), "NX", 18),
    Row(sums.LONG, "UKITEALGO", INDEX, "NORTH40 future", 24),
    Row(sums.OPEN_ORDERS, "F", KITE, "", 14),
)
LATER_ROWS = (
    Row(sums.SIZE, "GINDEX", INDEX, "NX0001", 25, "net"),
    Row(sums.SIZE, "F", WREN, "NX0002", 12, "side_cumulative"),
    Row(sums.AMOUNT, "F", KITE, "NX", 6_000_000, "cumulative"),
    Row(sums.AMOUNT, "F", WREN, "NX", 1_500_000, "side_net"),
    Row(sums.SHORT, "UWRENALGO", WREN, "NO", 8),
    Row(sums.LONG, "UWRENALGO", WREN, "NX0001", 12),
    Row(sums.SHORT, "UWRENALGO", WREN, "OVERNIGHT strategy", 9),
    Row(sums.SHORT, "UKITEALGO", INDEX, "NORTH40 option", 12),
    Row(sums.OPEN_ORDERS, "F", WREN, "", 7),
)
RATES = {"EUR": "1", "GBP": "1.175"}
CALL = "-61,58,-420.5,-291,233,330.25,-868,-742,401,478,-1390.75,-1281,449,450,-1104,157.5"
PUT = "-44,41.5,131,190,-268,-170,222,250,-560.25,-471,249,256,-935,-860.5,90,-822"
MARGINS = f"""\
group,instrument,margin,delta,spread_margin,short_minimum,{",".join(f"s{number}" for number in range(1, 17))}
NX,,6000,,300,{"," * 16}
NO,0001,,0.15,,80,{CALL}
NO,0002,,-0.09,350,1200,{PUT}
UK,,8400.1,,,{"," * 16}
ON,,750,,90,{"," * 16}
"""
# A restart may bring another sheet: one with dearer futures, or one with no row for a group.
LATER_MARGINS = (MARGINS, MARGINS.replace("NX,,6000,", "NX,,7000.01,"), MARGINS.replace("UK,,", "UK,0001,"))
TRUE_EXPIRY, WRONG_EXPIRY = "2061-09-16", "2031-03-03"  # the second is the simulation's first day


def misdated_row(expiry):
    return f"UK,0002,Island 90 future Sep 2061,future,EQUITY,ISLAND90,index,{expiry},,,,20,0.5,GBP,6180,"


def text(rows, prevents_self_match, has_four_eyes):
    titles, *lines = sums.sheet(rows).splitlines()
    lines += PTV_ROWS + SELF_MATCH_ROWS * prevents_self_match + [IDLE_ROW] * has_four_eyes
    return "\n".join([titles + ",hours", *lines, HOURS_ROW, ""])
