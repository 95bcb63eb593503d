"""Tables: rows or pivots -> a `Table` -> text for the terminal, CSV, Markdown, LaTeX or JSON."""

from sweep.presentation.tables.formats import Format
from sweep.presentation.tables.rows import print_rows

__all__ = ["Format", "print_rows"]
