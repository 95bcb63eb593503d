"""From text to components: the call syntax, and the catalog of what it can name."""

from estimators.errors import suggestion
from estimators.language import catalog
from estimators.language.components import Component
from estimators.language.grammar import canonical_name, plain_dashes, read_call, spell
from estimators.language.shell import quoted

__all__ = [
    "Component",
    "canonical_name",
    "catalog",
    "plain_dashes",
    "quoted",
    "read_call",
    "spell",
    "suggestion",
]
