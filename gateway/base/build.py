"""Which build this is."""

from importlib.metadata import version
from importlib.util import find_spec


def is_compiled() -> bool:
    spec = find_spec("gateway.core.trading.ordering")
    return spec is not None and not str(spec.origin).endswith(".py")


def release() -> str:
    return version("sailgate")
