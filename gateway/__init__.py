"""The gateway: its core, network, journal, back office and command line."""

from gateway import moved

moved.install()
