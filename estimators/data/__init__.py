"""Life data: one sample or a batch of them, the reader of files and tables, and the bundled data sets."""

from estimators.data import datasets
from estimators.data.reader import ROLES, Options, Reading, read_with
from estimators.data.text import MEGABYTE, decode, read_bytes, unicode_encoding

__all__ = [
    "MEGABYTE",
    "ROLES",
    "Options",
    "Reading",
    "datasets",
    "decode",
    "read_bytes",
    "read_with",
    "unicode_encoding",
]
