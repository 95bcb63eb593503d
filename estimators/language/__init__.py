"""From text to components: the call syntax, and the catalog of what it can name."""

from estimators.errors import misspelt, suggestion
from estimators.language import catalog
from estimators.language.components import Component
from estimators.language.grammar import (
    Call,
    canonical_name,
    plain_dashes,
    read_call,
    read_value,
    shortened,
    spell,
)
from estimators.language.shell import quoted

__all__ = [
    "Call",
    "Component",
    "canonical_name",
    "catalog",
    "misspelt",
    "plain_dashes",
    "quoted",
    "read_call",
    "read_value",
    "shortened",
    "spell",
    "suggestion",
]
