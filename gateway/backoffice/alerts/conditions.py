"""The released name of `gateway.backoffice.conditions`."""

from gateway.backoffice.conditions import *  # noqa: F403
