"""The messages whose answer follows from the message alone, and what may not be forwarded of them."""

from support.simulation.audit.controls import SPONSORED
from support.simulation.audit.findings import require

REFUSED_TYPES = (b"AF", b"RQ", b"QS", b"ON", b"CR", b"ML", *(b"Q%c" % letter for letter in b"ABCDEFGHIJKLMNO"))
UNKNOWN_GROUP, UNKNOWN_INSTRUMENT = b"ZZ", b"0099"
REMOVAL = b"=00000000"


def _only_at_the_simulator(request):
    return request[:2] in (b"OB", b"OT", b"OA", b"XB") or (request[:2] in (b"OE", b"OM") and request[30:31] == b"W")


def _is_refused(request):
    return request[:2] in REFUSED_TYPES or (request[:2] == b"RP" and request[26:27] == b"A")


def _blank_entries(request):
    """By their numbers."""
    entries = [request[at : at + 26] for at in range(37, len(request), 26)] if request[:2] == b"QP" else []
    return {number: entry for number, entry in enumerate(entries, 1) if entry[8:16].isspace()}


def check_answer(user, request, answer, is_real):
    """Of a trading user."""
    kind, code = request[:2], answer[24:28] if answer[:2] == b"ER" else b""
    if kind == b"GZ":
        wanted = b"1002" if request[24:26] == UNKNOWN_GROUP else b"1001" * (request[26:30] == UNKNOWN_INSTRUMENT)
        require(code == wanted, "GZ is always taken", request, answer)
    elif _is_refused(request):
        require(code == b"1009" or (kind == b"RP" and code == b"1107"), "a refused type gets 1009", request, answer)
    elif is_real and _only_at_the_simulator(request):
        require(code, "a refused type gets 1009", request, answer)
    elif kind == b"MK":
        is_own_check = user in SPONSORED and request[31:40] == b"U" + user.encode() and request[58:60] == b"SQ"
        is_taken = answer[:2] == b"LB" and answer[24:28] == b"0000"
        require(is_taken == is_own_check, "a login sets its own checks, and no others", request, answer)
    elif answer[:2] == b"LA":
        codes = {int(answer[at : at + 3]): answer[at + 3 : at + 7] for at in range(37, len(answer), 7)}
        for number, entry in _blank_entries(request).items():
            is_removal = entry[7:].rstrip() == b"="
            is_right = codes.get(number) != b"0308" if is_removal else codes.get(number) == b"0308"
            require(is_right, "a blank quantity removes the quote", request, answer)


def check_forwarded(request, forwarded, is_real):
    """`request` is the member's own, where it was not the gateway that made the message."""
    is_barred = forwarded[:2] == b"GZ" or _is_refused(request)
    is_barred |= is_real and _only_at_the_simulator(forwarded)
    require(not is_barred, "a refused type is never forwarded", forwarded)
    for entry in _blank_entries(request).values():
        sent = [forwarded[at : at + 16] for at in range(37, len(forwarded), 26) if forwarded[at : at + 7] == entry[:7]]
        require(sent == [entry[:7] + REMOVAL], "a blank quantity removes the quote", request, forwarded)
