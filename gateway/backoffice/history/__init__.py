"""Refusals, control actions and past limits in SQLite, fed from the journals. See docs/risk-manager/history.md."""
