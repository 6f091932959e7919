"""Tells NATS's refusals that last from those that pass by themselves, and says what to do about them."""

from nats.errors import MaxPayloadError
from nats.js.errors import APIError

# These are the server's `err_code`s.
WRONG_SEQUENCE = 10071
PASSING = frozenset({10008, 10118, 10164, WRONG_SEQUENCE})  # 10008 and 10118: no leader just now

FULL = "free space in the servers' stores, or raise max_file_store"
NOT_ENABLED = "enable JetStream on the servers, and for the gateways' account"
REMEDIES = {
    10002: "raise the JetStream limits of the gateways' account",
    10005: "a new stream needs three servers that are up and have room",
    10023: FULL,
    10027: "raise the max_streams of the gateways' account",
    10039: NOT_ENABLED,
    10047: FULL,
    10054: "remove the stream's max_msg_size",
    10074: "run three servers as one JetStream cluster",
    10076: NOT_ENABLED,
    10077: "remove the stream's limits, or " + FULL,
}
OTHERWISE = "see the servers' logs, and the stream's settings"
DENIED = "let the gateways' user publish there"
SILENT = "see that two servers are up, and read their logs: one whose disk is full turns JetStream off"


def lasting(error: Exception) -> str:
    """The cause and the remedy. Blank if trying again may help."""
    if isinstance(error, MaxPayloadError):
        return "the server's max_payload is too small for any entry: raise it"
    if isinstance(error, APIError) and error.err_code and error.err_code not in PASSING:
        return f"{error.description} ({error.err_code}): {REMEDIES.get(error.err_code, OTHERWISE)}"
    return ""
