"""Data files: `lines` -> `header` -> a table (`layout`, `pasted`) -> `columns` -> `values` -> a sample."""

from sweep.files.data.reading import Data, read_data
from sweep.files.data.records import DataOptions

__all__ = ["Data", "DataOptions", "read_data"]
