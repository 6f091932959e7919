"""A day's orders and fills, once from the venue's own replay and once from a member's ExecutionReports."""

from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal


@dataclass
class Order:
    cl_ord_ids: list  # of the entry, and of each replacement that left something to trade
    price: Decimal
    fills: list = field(default_factory=list)
    removed: int = 0  # the lots that were cancelled, or that expired with the day


def of_venue(messages):
    orders = {}
    for each in messages:
        if each.type not in ("KE", "KM", "KZ", "NZ", "NT"):
            continue
        order_id = f"{each.symbol}-{each.original_order_id}"
        if each.type == "KE":
            orders[order_id] = Order([], each.price)
        order = orders[order_id]
        if each.type in ("KE", "KM"):
            order.cl_ord_ids.append(each.owner.removeprefix("FIX:"))
            order.price = each.price
        elif each.type == "NT":
            order.fills.append((each.quantity, each.price))
        else:
            order.removed = each.quantity
    return orders


def of_member(messages):
    """Checks on the way that each report's totals are those of the fills so far."""
    orders = {}
    reports = [each for each in messages if each[35] == "8" and each[17] != "0"]  # but for answers with a status
    assert [name for name, count in Counter(each[17] for each in reports).items() if count > 1] == []
    for each in reports:
        if each[150] == "8":
            continue
        if each[150] == "0":
            assert each[37] not in orders, each
            orders[each[37]] = Order([], Decimal(each[44]))
        assert each[37] in orders, f"the order's entry was never reported: {each}"
        order = orders[each[37]]
        if each[150] in "05" and each[151] != "0":
            order.cl_ord_ids.append(each[11])
            order.price = Decimal(each[44])
        if each[150] in "12F":
            order.fills.append((int(each[32]), Decimal(each[31])))
        filled = sum(lots for lots, _ in order.fills)
        if each[150] in "4C":
            order.removed = int(each[38]) - filled
        assert int(each[14]) == filled, each
        assert int(each[151]) == int(each[38]) - filled - order.removed, each
        if filled:
            average = sum(lots * price for lots, price in order.fills) / filled
            assert abs(Decimal(each[6]) - average) < Decimal("1e-9"), each
    return orders


def assert_equal(member, venue):
    differing = {name: (member.get(name), venue.get(name)) for name in member | venue}
    differing = {name: pair for name, pair in differing.items() if pair[0] != pair[1]}
    assert not differing, f"{len(differing)} orders differ (member, venue): {list(differing.items())[:5]}"
    entered = Counter(name for order in venue.values() for name in order.cl_ord_ids)
    assert [name for name, count in entered.items() if count > 1] == []
