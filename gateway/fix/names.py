"""The names by which the store finds an order, and the owner field that carries its ClOrdID through the venue."""

from typing import Final

OWNER_MARK: Final = b"FIX:"
LONGEST_CL_ORD_ID: Final = 50 - len(OWNER_MARK)


def of_client(cl_ord_id: bytes) -> bytes:
    return b"C" + cl_ord_id


def of_order(order_id: bytes) -> bytes:
    return b"O" + order_id


def of_execution(exec_id: bytes) -> bytes:
    return b"E" + exec_id


def cl_ord_id_in(owner: bytes) -> bytes:
    """Blank for an order that came by SAIL."""
    return owner[len(OWNER_MARK) :].rstrip() if owner.startswith(OWNER_MARK) else b""
