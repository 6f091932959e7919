"""Which process goes when memory runs out."""

import contextlib
from pathlib import Path

HIGHEST_SCORE = "1000"


def end_first_when_short(pid: int) -> None:
    """Have Linux choose this process and its later children before the order process. It takes no privilege."""
    with contextlib.suppress(OSError):
        Path(f"/proc/{pid}/oom_score_adj").write_text(HIGHEST_SCORE)
