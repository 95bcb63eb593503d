"""Life data: one sample or a batch of them, what a table's columns mean, and the bundled data sets."""

from estimators.data import datasets
from estimators.data.columns import (
    MISSING,
    ROLES,
    code,
    is_plain_time,
    likeliest,
    looks_like_status,
    meaning,
    one_means,
    role_of,
)

__all__ = [
    "MISSING",
    "ROLES",
    "code",
    "datasets",
    "is_plain_time",
    "likeliest",
    "looks_like_status",
    "meaning",
    "one_means",
    "role_of",
]
