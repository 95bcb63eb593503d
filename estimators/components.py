"""The decorator that enters a class in the catalog, at the path that the manual shows."""

from estimators.language.components import component

__all__ = ["component"]
