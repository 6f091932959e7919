"""The operator's limits. The sheet gains the later rows at the first restart, so that they must see the morning."""

from support import sum_formulas as sums
from support.simulation.audit.controls import ENTITIES
from support.sum_formulas import Row

KITE, WREN, INDEX = ENTITIES["KITE"]["F"], ENTITIES["WREN"]["F"], ENTITIES["KITE"]["GINDEX"]
PTV_ROWS = [
    "KITE,,,,NX,,MaxOrderQuantity,9,,",
    "KITE,,,,NX,,MaxExposedLong,30,,",
    "KITE,,,,NO,,MaxOrderNotionalValue,400000,,",
    "WREN,,,,NX,,MaxExposedShort,15,,",
    "WREN,,,,NX,,MaxOrderNotionalValue,850000,,",
    "WREN,,,,NO,,MaxOrderNotionalValue,400000,,",
]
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
    Row(sums.OPEN_ORDERS, "F", KITE, "", 14),
)
LATER_ROWS = (
    Row(sums.SIZE, "GINDEX", INDEX, "NX0001", 25, "net"),
    Row(sums.SIZE, "F", WREN, "NX0002", 12, "side_cumulative"),
    Row(sums.AMOUNT, "F", KITE, "NX", 6_000_000, "cumulative"),
    Row(sums.AMOUNT, "F", WREN, "NX", 1_500_000, "side_net"),
    Row(sums.SHORT, "UWRENALGO", WREN, "NO", 8),
    Row(sums.LONG, "UWRENALGO", WREN, "NX0001", 12),
    Row(sums.OPEN_ORDERS, "F", WREN, "", 7),
)
TRUE_EXPIRY, WRONG_EXPIRY = "2061-09-16", "2031-03-03"  # the second is the simulation's first day


def misdated_row(expiry):
    return f"UK,0002,Island 90 future Sep 2061,future,EQUITY,ISLAND90,index,{expiry},,,,20,0.5,GBP,6180,"


def text(rows):
    return sums.sheet(rows) + "\n".join(PTV_ROWS) + "\n"
