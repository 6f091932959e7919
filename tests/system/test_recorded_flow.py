from random import Random

from support import recorded_flow

LIMITS = (
    ("KITE", "MaxExposedLong", 120),
    ("KITE", "MaxExposedShort", 120),
    ("WREN", "MaxTradedLong", 5),
    ("WREN", "MaxTradedShort", 5),
)


def generated(count):
    random, added = Random(1), []
    for number in range(count):
        action = random.choice(["add", "add", "add", "take", "modify", "cancel"]) if added else "add"
        order, side = (str(number), random.choice("BS")) if action in ("add", "take") else random.choice(added[-20:])
        if action == "add":
            added.append((order, side))
        ticks = 4 if action == "take" else random.randint(-6, 1)
        price = str(100 + (ticks if side == "B" else -ticks))
        yield {"action": action, "order": order, "side": side, "quantity": str(random.randint(1, 9)), "price": price}


async def test_a_flow_in_a_real_venues_dialect_ends_with_the_venues_orders_and_positions(tmp_path):
    faults, figures = await recorded_flow.run(list(generated(600)), tmp_path, limits=LIMITS)
    assert faults == []
    assert {"KE X", "KZ W", "NT", "NZ T", "quantity_after_fills", "notice"} <= figures.keys()
    assert figures["open orders"] > 0
