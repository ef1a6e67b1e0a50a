"""Deadlocks, bounds, deadlines and sweeps of generated timed models, against Maude's whole state graph."""
