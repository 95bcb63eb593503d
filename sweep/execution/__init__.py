"""Computes what a store lacks: planner -> costs -> dispatch -> tasks (on workers), led by runner."""
