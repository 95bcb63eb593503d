"""The array type of code that handles any of a store's variables: numbers, statuses or text."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
