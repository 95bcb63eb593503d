"""Estimators that minimise a distance between a sample and a distribution, each as a `Criterion`."""
