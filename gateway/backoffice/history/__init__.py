"""Refusals, actions, limits, trades and closes in SQLite, fed from the journals. See docs/risk-manager/history.md."""
