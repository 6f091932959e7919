"""The kinds of message that a limit can cover, as bits."""

from typing import Final

ORDER: Final = 1
QUOTE: Final = 2
CROSS: Final = 4
COMMITTED: Final = 8  # a leg of a bundled or third-party order
BROKERED: Final = 16  # a third-party leg, as seen by its proposer, who is no party to it

ON_BOOK: Final = ORDER | QUOTE
NEGOTIATED: Final = CROSS | COMMITTED
TRADING: Final = ON_BOOK | NEGOTIATED
EVERYTHING: Final = TRADING | BROKERED
OFF_BOOK: Final = NEGOTIATED | BROKERED
NOT_QUOTES: Final = ORDER | NEGOTIATED
FILTERED: Final = ORDER | COMMITTED
