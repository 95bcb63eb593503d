"""A sample, and an account of how it was read."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from estimators.arrays import IntArray
from estimators.data.reader.questions import shown
from estimators.data.samples import Sample

_MOST_LABELS = 12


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
        late, capped = kinds.pop("late_entry"), kinds.pop("right_truncated", 0)
        each = ", ".join(
            f"{count:,} {kind}{'-censored' * (kind != 'exact')}" for kind, count in kinds.items() if count
        )
        each += f"; {late:,} entered late" * bool(late) + f"; {capped:,} right-truncated" * bool(capped)
        return [*self.notes, f"{n:,} unit{'s' * (n != 1)}: {each}.", *self._by_label()]

    def _by_label(self) -> list[str]:
        sample, lines = self.sample, []
        for heading, labels in (("Units by sample", sample.sample), ("Failures by cause", sample.cause)):
            totals: Counter[str] = Counter()
            for label, count in (
                () if labels is None else zip(labels.tolist(), sample.count.tolist(), strict=True)
            ):
                totals[label] += count * bool(label)
            if counts := [f"{shown(label)} {count:,}" for label, count in totals.items() if count]:
                end = ", ..." if len(counts) > _MOST_LABELS else "."
                lines.append(f"{heading}: {', '.join(counts[:_MOST_LABELS])}{end}")
        return lines

    def __repr__(self) -> str:
        return "\n".join(self.lines)
