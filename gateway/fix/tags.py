"""The tags that are read, under the standard's names."""

from typing import Final

from mypy_extensions import i64


class TagSet:
    """Compiled code asks it several times faster than it would a set."""

    def __init__(self, members: list[int]) -> None:
        self._flags: Final = bytes([tag in members for tag in range(max(members) + 1)])

    def has(self, tag: i64) -> bool:
        return tag < len(self._flags) and self._flags[tag] == 1


ACCOUNT: Final = 1
BEGIN_SEQ_NO: Final = 7
CL_ORD_ID: Final = 11
END_SEQ_NO: Final = 16
SECURITY_ID_SOURCE: Final = 22
MSG_SEQ_NUM: Final = 34
MSG_TYPE: Final = 35
NEW_SEQ_NO: Final = 36
ORDER_ID: Final = 37
ORDER_QTY: Final = 38
ORD_TYPE: Final = 40
ORIG_CL_ORD_ID: Final = 41
POSS_DUP_FLAG: Final = 43
PRICE: Final = 44
REF_SEQ_NUM: Final = 45
SECURITY_ID: Final = 48
SENDER_COMP_ID: Final = 49
SENDER_SUB_ID: Final = 50
SENDING_TIME: Final = 52
SIDE: Final = 54
SYMBOL: Final = 55
TARGET_COMP_ID: Final = 56
TEXT: Final = 58
TIME_IN_FORCE: Final = 59
POSITION_EFFECT: Final = 77
RAW_DATA: Final = 96
POSS_RESEND: Final = 97
ENCRYPT_METHOD: Final = 98
STOP_PX: Final = 99
HEART_BT_INT: Final = 108
MAX_FLOOR: Final = 111
TEST_REQ_ID: Final = 112
ORIG_SENDING_TIME: Final = 122
GAP_FILL_FLAG: Final = 123
RESET_SEQ_NUM_FLAG: Final = 141
EXPIRE_DATE: Final = 432
MASS_CANCEL_REQUEST_TYPE: Final = 530
PASSWORD: Final = 554
MASS_STATUS_REQ_ID: Final = 584
MASS_STATUS_REQ_TYPE: Final = 585
ORD_STATUS_REQ_ID: Final = 790

# The session layer's message types, and the requests that are served.
READ_TYPES: Final = frozenset(b"0 1 2 3 4 5 A D F G H q AF".split())
# Any other tag may repeat, in a group that is not read. So may these, in a message of another type.
READ: Final = TagSet([
    1, 7, 11, 16, 21, 22, 34, 35, 36, 37, 38, 40, 41, 43, 44, 45, 48, 49, 50, 52, 54, 55, 56, 58, 59, 60, 77, 96, 97,
    98, 99, 108, 111, 112, 122, 123, 141, 423, 432, 530, 554, 584, 585, 790, 854,
])  # fmt: skip
HEADER: Final = TagSet([
    34, 35, 43, 49, 50, 52, 56, 57, 90, 91, 97, 115, 116, 122, 128, 129, 142, 143, 144, 145, 212, 213, 347, 369, 370,
    627, 628, 629, 630,
])  # fmt: skip
# A field that may hold any byte, by the tag that gives its length.
DATA_BY_LENGTH: Final = {90: 91, 93: 89, 95: 96, 212: 213, 348: 349, 350: 351, 354: 355, 362: 363, 364: 365, 618: 619}
