"""The owner field of an order that came by FIX, which carries its ClOrdID."""

FIX_MARK = "FIX:"
OWNER_WIDTH = 50
LONGEST_CL_ORD_ID = OWNER_WIDTH - len(FIX_MARK)


def cl_ord_id_in(owner: str) -> str:
    """Blank for an order that came by SAIL."""
    return owner.removeprefix(FIX_MARK).rstrip() if owner.startswith(FIX_MARK) else ""
