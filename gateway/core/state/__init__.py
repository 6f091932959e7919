"""What the journal says, in memory. Only `apply` and `snapshot` change it."""

from functools import partial

from gateway import moved

__getattr__ = partial(moved.find, __name__)
