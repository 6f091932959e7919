"""Failures that are told to the user in one message, with no traceback."""


class GatewayError(Exception):
    pass


class JournalError(GatewayError):
    pass


class Refusal(GatewayError):
    """The order process will not do what was asked. The code is the wire's."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code
