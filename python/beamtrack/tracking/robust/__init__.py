"""The default method. docs/algorithm.md has its equations, and `filter.advance` takes a slot through them."""

from .filter import advance, describe, recentre, start
from .measurement.space import new_slot_space
from .workspace import new_workspace, views_of

__all__ = ["advance", "describe", "new_slot_space", "new_workspace", "recentre", "start", "views_of"]
