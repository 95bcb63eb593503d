"""Seven complete samples from the literature."""

from estimators.data.datasets.bundled import NAMES, credit, dataset

__all__ = ["NAMES", "credit", "dataset"]
