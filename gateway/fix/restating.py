"""NR, with which the order process begins a user's day: the orders that are carried into it.

They give a new store the orders of earlier days, and correct one that has missed a day.
"""

from typing import Any, Final

from msgspec.structs import replace

from gateway.fix import codec, names, reports, terms
from gateway.fix.records import Order
from gateway.fix.reports import Reports
from gateway.fix.store import Store, is_live
from protocol.layouts import parse
from protocol.orders import ID_WIDTH
from protocol.prices import PRICE_DECIMALS, to_units

RENEWAL: Final = b"378=1\x01"  # ExecRestatementReason


def take(store: Store, out: Reports, body: bytes, exec_id: bytes) -> None:
    fields = parse(body)
    if not fields.group:
        _end_the_rest(store, out)
        return
    listed = _order_in(fields, store.progress.sail_day)
    known = store.find(names.of_order(listed.order_id))
    if known is None or not is_live(known):
        order = replace(listed, serial=store.new_serial())
        store.name(names.of_order(order.order_id), order.serial)
    else:
        order = replace(listed, serial=known.serial, held_cancels=known.held_cancels)
        order.position_effect, order.cl_ord_id = known.position_effect, listed.cl_ord_id or known.cl_ord_id
        if fields.traded is None:
            order.cum, order.cost, order.quantity = known.cum, known.cost, known.cum + fields.quantity
    order.status = reports.PARTLY_FILLED if order.cum else reports.NEW
    if order.cl_ord_id:
        store.name(names.of_client(order.cl_ord_id), order.serial)
    store.keep(order)
    if known is not None and (known.quantity, known.cum) != (order.quantity, order.cum):
        out.execution(order, reports.RESTATED, exec_id, RENEWAL + codec.text("as carried into today"))


def _end_the_rest(store: Store, out: Reports) -> None:
    for order in store.live_orders():
        if order.restated_on != store.progress.sail_day:
            store.keep(order)
            out.end(order, reports.CANCELLED, "it ended on a day whose reports are no longer kept, and may have traded")


def _order_in(fields: Any, day: str) -> Order:
    symbol, traded = (fields.group + fields.instrument).encode(), fields.traded or 0
    whole, _, fraction = (fields.cost or "0").partition(".")
    return Order(
        serial=0,
        cl_ord_id=names.cl_ord_id_in(fields.owner.encode()),
        symbol=symbol,
        side=b"1" if fields.verb == "B" else b"2",
        trader=fields.trader.encode(),
        account=fields.account.encode(),
        quantity=traded + fields.quantity,
        price=None if fields.price is None else to_units(fields.price),
        status=reports.NEW,
        ord_type=terms.ord_type_of(fields.price_type.encode(), fields.price_term == "S"),
        time_in_force=terms.time_in_force_of(fields.duration.encode()),
        stop_price=None if fields.additional_price is None else to_units(fields.additional_price),
        max_floor=fields.additional_quantity or 0,
        expire_date=fields.good_till or 0,
        venue_id=fields.order_id.encode().ljust(ID_WIDTH),
        order_id=b"%b-%b" % (symbol, fields.original_order_id.encode().strip()),
        cum=traded,
        cost=str(int(whole + fraction.ljust(PRICE_DECIMALS, "0"))),
        restated_on=day,
    )
