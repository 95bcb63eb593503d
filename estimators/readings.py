"""What a loss asks of a posterior, at the path that the manual shows."""

from estimators.inference.summaries import Average

__all__ = ["Average"]
