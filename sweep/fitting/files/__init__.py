"""Data files: `lines` -> `header` -> a table (`layout`, `pasted`) -> `columns` -> `values` -> a sample."""

from sweep.fitting.files.reading import Data, read_data
from sweep.fitting.files.records import DataOptions

__all__ = ["Data", "DataOptions", "read_data"]
