"""A real QuickFIX initiator against real processes. `scripts/install-quickfix` builds it."""
