"""Estimation methods, one to a module. Each works on a whole batch of replicates at once."""

from estimators.methods import classical, conjugate, lindley, quadrature  # noqa: F401  They enrol themselves.
