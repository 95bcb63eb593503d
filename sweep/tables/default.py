"""The table that ends a run."""

from sweep.results import Results
from sweep.tables.documents import summary_document


def print_default(results: Results) -> None:
    """Mean (MSE) and width (coverage) for a small study; an overview of a large one."""
    summary_document(results._everything).print()
