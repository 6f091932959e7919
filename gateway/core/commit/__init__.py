"""The one way from a record to a change of state, live and in recovery."""
