"""Members' orders, quotes and negotiated trades, and what follows from them."""

from functools import partial

from gateway import moved

__getattr__ = partial(moved.find, __name__)
