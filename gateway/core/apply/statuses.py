"""The letters in the venue's messages, and whether a well-formed message can be understood."""

from typing import Final

from mypy_extensions import i64

from gateway.core.state.order_index import symbol_key
from gateway.core.state.orders import BLANK_ID, Request
from protocol.digits import SPACE, key_at
from protocol.orders import REPORT
from protocol.shapes import (
    BD,
    ER,
    GC,
    KB,
    KD,
    KE,
    KG,
    KM,
    KN,
    KO,
    KZ,
    LA,
    LB,
    MN,
    NE,
    NG,
    NI,
    NO,
    NP,
    NT,
    NZ,
    OB,
    OE,
    OM,
    OT,
    QP,
    QW,
    XE,
    Shape,
)

STATUS_AT: Final = KE.at("status")
ORIGINAL_ID_AT: Final = KE.at("original_order_id")
REASON_AT: Final = NP.at("reason")
SPECIAL_AT: Final = NT.at("special")
ENDING_AT: Final = NE.at("status")

# Of KE, KM, KZ and NZ. The status decides, whatever the type.
EXPIRED: Final = 69  # E
EXECUTED: Final = 88  # X
CANCEL_PENDING: Final = 87  # W, of NP too
RESTING: Final = b" SW"
GONE: Final = b"XAGIMECTUFNQR"
# Of NP, and of the NE that ends a proposal.
QUOTE_REASONS: Final = b"PTRVNI1234ACGMSW"
PROPOSAL_ENDINGS: Final = b"XANEITR"
# Of NT and NX. A correction may add to an earlier trade or replace it.
REGULAR: Final = b" HIAL"
NEGOTIATED: Final = b"DBKTCEJUX"
CORRECTIONS: Final = b"VZ"


def is_report(shape: Shape) -> bool:
    return shape is KE or shape is KM or shape is KZ or shape is NZ


def is_answer(shape: Shape) -> bool:
    """Whether it answers the request whose sequence it carries."""
    return is_report(shape) or shape in (LA, ER, KO, KD, KG, KB, LB)


def is_harmless(shape: Shape) -> bool:
    return shape in (NG, NI, NO, KN, QW, NE.namesake, MN.namesake)


def is_gone(status: i64) -> bool:
    return status != SPACE and status in GONE


def is_known(status: i64) -> bool:
    return status == SPACE or status in RESTING or status in GONE


def misfit(shape: Shape, body: bytes, request: Request | None) -> str:
    """Why the message cannot be applied, or nothing. `request` is the one that it answers."""
    if request is not None and not _answers(shape, body, request):
        return f"it cannot be the answer to {request.shape.name}"
    if is_report(shape):
        has_no_id = key_at(body, REPORT.order_id_at) == BLANK_ID
        return "an order that rests has no id" if has_no_id and not is_gone(body[STATUS_AT]) else ""
    if shape is NP and body[REASON_AT] not in QUOTE_REASONS:
        return "its reason is unknown"
    if shape is NE and body[ENDING_AT] not in PROPOSAL_ENDINGS:
        return "its status is unknown"
    return ""


def _answers(shape: Shape, body: bytes, request: Request) -> bool:
    asked, order = request.shape, request.order
    if shape is ER:
        return True
    if asked is OE or asked is OM or asked is XE:
        if not is_report(shape) or order is None:
            return is_report(shape)
        is_same_id = (
            key_at(body, REPORT.order_id_at) == order.id_key or key_at(body, ORIGINAL_ID_AT) == order.original_key
        )
        is_its_own = is_same_id or asked is OE or (asked is OM and shape is KM)
        return is_its_own and symbol_key(body, REPORT.symbol_at) == order.lane.market.series.key
    if asked is OB or asked is OT:
        return shape is KB
    return shape is (LA if asked is QP else KG if asked is GC else KD if asked is BD else KO)
