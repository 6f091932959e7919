"""What differs between the versions of FIX."""

from dataclasses import dataclass

from gateway.fix import tags


@dataclass(frozen=True)
class Version:
    begin_string: bytes
    password_tag: int
    mass_requests: frozenset[bytes]
    # ExecTransType tells a trade's cancellation and a status, and a trade's ExecType is the order's status.
    has_exec_trans_type: bool
    trader: bytes  # the fields that name it
    last_session_reject_reason: int
    other_reason: int  # OrdRejReason
    repeated_cancel_reason: int  # CxlRejReason


FIX_42 = Version(b"FIX.4.2", tags.RAW_DATA, frozenset(), True, b"109=%b\x01", 11, 0, 2)
FIX_44 = Version(
    b"FIX.4.4", tags.PASSWORD, frozenset([b"q", b"AF"]), False, b"453=1\x01448=%b\x01447=D\x01452=12\x01", 17, 99, 6
)
VERSIONS = {version.begin_string: version for version in (FIX_42, FIX_44)}
