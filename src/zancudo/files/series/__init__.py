"""Readers of what was observed over time: `cases`, `arrivals` and `weather`."""
