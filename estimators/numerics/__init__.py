"""Numerical routines for many small problems at once. Problems lie along the last axis."""
