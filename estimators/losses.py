"""The base class of losses, at the path that the manual shows."""

from estimators.inference.losses import Loss

__all__ = ["Loss"]
