"""Records whose every field is an array with problems along its last axis."""

from estimators.arrays import Array


def put(record: tuple[Array, ...], problems: Array, other: tuple[Array, ...]) -> None:
    """Overwrite those problems of `record` with `other`, field by field."""
    for mine, theirs in zip(record, other, strict=True):
        mine[..., problems] = theirs
