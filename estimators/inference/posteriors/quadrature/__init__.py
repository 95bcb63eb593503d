"""Deterministic integration: frame -> grid -> reader, repeated by engine until each check passes."""
