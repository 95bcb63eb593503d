"""From a store to figures: labels -> a selection -> streamed pieces -> a summary and rankings."""

from sweep.results.arrays import performance
from sweep.results.results import Results

__all__ = ["Results", "performance"]
