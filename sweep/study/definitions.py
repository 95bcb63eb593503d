"""What the names in a study mean, as a store keeps them: by "KIND NAME", such as "method mle"."""

from collections.abc import Mapping
from typing import Any

BUILT_IN = "built in"
UNKNOWN_CODE = "your own"
"""A user's component whose fingerprint was not recorded."""

Definitions = Mapping[str, Any]
"""Each is one of those two, a distribution's declaration, or a fingerprint of code."""


def own_names(definitions: Definitions, kind: str) -> set[str]:
    """The names of one kind that are the user's own, whatever is built in under them now."""
    return {
        key.removeprefix(f"{kind} ")
        for key, meaning in definitions.items()
        if key.startswith(f"{kind} ") and meaning != BUILT_IN
    }
