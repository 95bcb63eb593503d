"""Estimation methods, one to a module. Each works on a whole batch of replicates at once."""

# Importing a method enrols it in the catalog.
from estimators.inference.methods import classical, conjugate, e_bayes, importance, lindley, mcmc, quadrature  # noqa: F401
