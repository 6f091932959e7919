"""The stated limits of the order process."""

from typing import Final

from protocol.clock import SECOND

# For each firm.
MAX_UNANSWERED: Final = 1_000
MAX_OWN_CANCELS: Final = 1_000  # unanswered, on top of the members' messages
MAX_OPEN_ORDERS: Final = 1_000_000
MAX_ACCOUNTS: Final = 100_000
MAX_LANES: Final = 1_000_000
CANCELS_ONLY_FROM: Final = 90_000_000  # a sequence on the link

# For each connection.
MESSAGES_PER_TURN: Final = 128
# Nothing paces a flood of refusals as the venue paces orders, so each uses up this much of a turn.
REFUSAL_WEIGHT: Final = 32
MAX_STALL: Final = 30 * SECOND  # of a user that does not read

# While the disk is nearly full, a user may send this many messages that remove nothing, and then this many a second.
REFUSALS_ON_LOW_DISK: Final = 1_000
REFUSALS_A_SECOND_ON_LOW_DISK: Final = 20
REFILLS_ON_LOW_DISK: Final = 50  # of those seconds. Then only cancels and kills are read

LINK_PATIENCE: Final = 5 * SECOND
