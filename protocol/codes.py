"""The codes of TE, ER, LA and LB."""

from typing import Final

# TE: the connection ends.
WRONG_CREDENTIALS: Final = 1
WRONG_VERSION: Final = 2
UNKNOWN_TYPE: Final = 3
WRONG_SESSION: Final = 4
TOO_SHORT: Final = 8
TOO_LONG: Final = 9
NOT_PRINTABLE: Final = 10
NO_HEARTBEAT: Final = 11
OUT_OF_CONTEXT: Final = 12
SYNTAX: Final = 14
ELSEWHERE: Final = 15
FROZEN: Final = 16

# ER, and entries of LA and LB: one message or entry is refused.
VERB_CANNOT_CHANGE: Final = 102
ORDER_NOT_ACTIVE: Final = 103
OFF_TICK: Final = 110
ZERO_QUANTITY: Final = 308
OWNER_CANNOT_CHANGE: Final = 402
PRICE_NEEDED: Final = 501
PRICE_NOT_ALLOWED: Final = 502
MODIFICATION_IN_PROGRESS: Final = 510
REPEATED_ENTRY: Final = 700
PROTECTION_TRIPPED: Final = 707
ENTRY_OF_OTHER_GROUP: Final = 709
NOT_QUOTING: Final = 710
UNKNOWN_INSTRUMENT: Final = 1001
UNKNOWN_GROUP: Final = 1002
UNKNOWN_ENTITY: Final = 1003
NOT_ALLOWED: Final = 1009
TRADER_DISABLED: Final = 1107
NO_AUTHORITY: Final = 1110
NOT_PERFORMED: Final = 2000
VENUE_UNREACHABLE: Final = 2001
UNCONFIRMED: Final = 2002

PTV_DISABLED: Final = 3099
# A PTV limit's code is the base, plus what its level adds, plus the digit of its kind.
PTV_BASE: Final = 3100
PTV_ON_GROUP: Final = 10
PTV_ON_FIRM: Final = 20

NO_DATA: Final = 3170
LIMITS_REQUIRED: Final = 3171
ACCOUNT_NOT_PERMITTED: Final = 3172
SPREADS_NEED_RATE_GROUP: Final = 3200
SPREADS_ON_INSTRUMENT: Final = 3201
LIMIT_ON_STRATEGY: Final = 3202
PRICE_LIMIT_ON_GROUP: Final = 3203
LOOSER_THAN_DEFAULT: Final = 3204
INVALID_LIMIT: Final = 3205
AWAITING_APPROVAL: Final = 3206
CHANGED_MEANWHILE: Final = 3207

MEANINGS: Final[dict[int, str]] = {
    WRONG_CREDENTIALS: "the user or the password is wrong",
    WRONG_VERSION: "the version is not S1",
    UNKNOWN_TYPE: "unknown message type",
    WRONG_SESSION: "wrong session",
    TOO_SHORT: "the message is too short",
    TOO_LONG: "the message is too long",
    NOT_PRINTABLE: "the message is not printable ASCII closed by 0x03",
    NO_HEARTBEAT: "heartbeats went unanswered",
    OUT_OF_CONTEXT: "the message is out of context",
    SYNTAX: "syntax error",
    ELSEWHERE: "another gateway serves this user's firm",
    FROZEN: "the kill switch has frozen this user, until an operator activates it",
    VERB_CANNOT_CHANGE: "the verb cannot change",
    ORDER_NOT_ACTIVE: "the order is not active",
    OFF_TICK: "the price is off the tick",
    ZERO_QUANTITY: "the quantity is zero",
    OWNER_CANNOT_CHANGE: "the trader or account cannot change",
    PRICE_NEEDED: "a price is needed",
    PRICE_NOT_ALLOWED: "a price is not allowed",
    MODIFICATION_IN_PROGRESS: "a modification is in progress",
    REPEATED_ENTRY: "the entry repeats an earlier one's instrument and side",
    PROTECTION_TRIPPED: "quote protection has tripped: send RP",
    ENTRY_OF_OTHER_GROUP: "the entry is not of the QP's group",
    NOT_QUOTING: "no BD yet, or the wrong quote id",
    UNKNOWN_INSTRUMENT: "unknown instrument",
    UNKNOWN_GROUP: "unknown group",
    UNKNOWN_ENTITY: "unknown trader or entity, or not this user's",
    NOT_ALLOWED: "not allowed as configured",
    TRADER_DISABLED: "the trader is disabled",
    NO_AUTHORITY: "this user has no such authority",
    NOT_PERFORMED: "not performed: the venue never received it",
    VENUE_UNREACHABLE: "the venue cannot be reached",
    UNCONFIRMED: "not confirmed: it may or may not be in effect",
    PTV_DISABLED: "pre-trade validation is off for this firm",
    NO_DATA: "a check lacks its data",
    LIMITS_REQUIRED: "no quantity limit covers the order",
    ACCOUNT_NOT_PERMITTED: "the account is not one of this user's",
    SPREADS_NEED_RATE_GROUP: "a spread limit needs a group of rate derivatives",
    SPREADS_ON_INSTRUMENT: "a spread limit cannot be set on an instrument",
    LIMIT_ON_STRATEGY: "this limit cannot be set on a strategy",
    PRICE_LIMIT_ON_GROUP: "a price limit needs an instrument",
    LOOSER_THAN_DEFAULT: "the protection is looser than the venue's default",
    INVALID_LIMIT: "the limit's value or type is not valid",
    AWAITING_APPROVAL: "awaiting approval by a second person of the desk",
    CHANGED_MEANWHILE: "somebody else has changed it meanwhile",
}
