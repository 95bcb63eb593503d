"""Seven complete samples from the literature."""

from estimators.datasets.bundled import NAMES, credit, dataset

__all__ = ["NAMES", "credit", "dataset"]
