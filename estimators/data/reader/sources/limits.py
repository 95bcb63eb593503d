"""How much is read, so that a wrong file cannot exhaust the memory."""

from estimators.data.text import MEGABYTE

MOST_BYTES = 100 * MEGABYTE
MOST_ROWS = 2_000_000
TOO_MANY_ROWS = f"it is over the limit of {MOST_ROWS:,} rows. Give equal times once, with a count column."
