"""What the client raises."""


class Refused(Exception):
    """ER: this one message was not performed. The connection goes on."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(code, text)
        self.code, self.text = code, text

    def __str__(self) -> str:
        return f"ER {self.code}: {self.text}"


class Unanswered(Exception):
    """The answer was lost with a socket. It may have been performed, and is not sent again. The client goes on."""

    def __init__(self, sequence: int | None, text: str) -> None:
        super().__init__(sequence, text)
        self.sequence, self.text = sequence, text

    def __str__(self) -> str:
        return self.text


class Disconnected(Exception):
    """The connection has ended. A message that was waiting for its answer may or may not have been performed."""

    # The sequence of that message, by which to know its answer after a reconnect. None if it was never sent.
    sequence: int | None = None


class ConnectionLost(Disconnected):
    """It ended, or never began, without a word from the server."""


class LineDown(ConnectionLost):
    """The socket was refused, closed or silent."""


class LoggedOut(Disconnected):
    """The client was closed."""


class DayEnded(Disconnected):
    """TT."""


class TechnicalError(Disconnected):
    """TE."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(code, text)
        self.code, self.text = code, text

    def __str__(self) -> str:
        return f"TE {self.code}: {self.text}"


class OutOfSequence(Disconnected):
    """TO."""

    def __init__(self, received: int, expected: int) -> None:
        super().__init__(received, expected)
        self.received, self.expected = received, expected

    def __str__(self) -> str:
        return f"TO: the server expected sequence {self.expected} and received {self.received}"
