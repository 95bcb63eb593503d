"""Tables: rows or pivots -> a `Table` -> a `Document`, written in the format of an `Output`."""

from sweep.presentation.tables.formats import Format, Output
from sweep.presentation.tables.rows import print_rows, rows_document
from sweep.presentation.tables.writing import Document

__all__ = ["Document", "Format", "Output", "print_rows", "rows_document"]
