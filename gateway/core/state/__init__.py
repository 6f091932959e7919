"""What the journal says, in memory."""

from functools import partial

from gateway import moved

__getattr__ = partial(moved.find, __name__)
