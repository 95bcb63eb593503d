"""The one reader of life data, for files, workbooks and tables in memory.

`sources` give a `Table` of cells, `roles` decides what its columns mean, `doubts` asks about the rest,
and `units` makes the `Sample` that a `Reading` describes. `cells` knows how things are spelt.
"""

from estimators.data.reader.options import ROLES, Options
from estimators.data.reader.pipeline import read, read_with
from estimators.data.reader.reading import Reading

__all__ = ["ROLES", "Options", "Reading", "read", "read_with"]
