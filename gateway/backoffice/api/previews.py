"""Imports that have been previewed, and wait to be applied."""

import secrets
import time
from typing import NamedTuple

from gateway.backoffice.api.errors import ApiError
from gateway.core.journal.events import Change

MAX_PREVIEWS_PER_USER = 4
LIFE_SECONDS = 30 * 60


class Part(NamedTuple):
    """What a sheet changes in one firm."""

    firm: str
    changes: list[Change]
    edits: int  # the mirror's count for the desk, when the sheet was compared


class Preview(NamedTuple):
    firm: str  # to which the sheet was sent
    parts: list[Part]


class Previews:
    def __init__(self) -> None:
        self._by_user: dict[str, dict[str, tuple[float, Preview]]] = {}

    def keep(self, user: str, preview: Preview) -> str:
        own, key = self._by_user.setdefault(user, {}), secrets.token_hex(12)
        own[key] = time.monotonic() + LIFE_SECONDS, preview
        if len(own) > MAX_PREVIEWS_PER_USER:
            del own[next(iter(own))]
        return key

    def find(self, user: str, firm: str, key: str) -> Preview:
        expires, preview = self._by_user.get(user, {}).get(key, (0, None))
        if preview is None or preview.firm != firm or expires < time.monotonic():
            raise ApiError(404, "there is no such preview, or it has expired: send the sheet again")
        return preview
