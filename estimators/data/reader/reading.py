"""A sample, and an account of how it was read."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from estimators.arrays import IntArray
from estimators.data.samples import Sample


@dataclass(frozen=True, repr=False, eq=False)
class Reading:
    name: str
    """Of the file or the bundled data set; empty for data in memory."""
    sample: Sample
    columns: Mapping[str, str | int] = field(default_factory=dict)
    """By role: the column's name, or its number from 1 if it has none."""
    notes: tuple[str, ...] = ()
    """Which column was taken as what, and which were not used; or the credit of a bundled set."""
    removed: IntArray | None = None
    """The removals at each failure, if the test was progressive."""
    group_size: int = 1

    @property
    def lines(self) -> list[str]:
        """The notes, and how many units there are of each kind."""
        kinds, n = self.sample.kinds, self.sample.n
        late = kinds.pop("late_entry")
        each = ", ".join(
            f"{count:,} {kind}{'-censored' * (kind != 'exact')}" for kind, count in kinds.items() if count
        )
        return [
            *self.notes,
            f"{n:,} unit{'s' * (n != 1)}: {each}{f'; {late:,} entered late' if late else ''}.",
        ]

    def __repr__(self) -> str:
        return "\n".join(self.lines)
