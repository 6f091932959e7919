"""What if: a recorded day, run through the real core against proposed limits. See docs/risk-manager/whatif.md."""

from gateway.whatif.result import LimitResult, Result
from gateway.whatif.running import run

__all__ = ["LimitResult", "Result", "run"]
