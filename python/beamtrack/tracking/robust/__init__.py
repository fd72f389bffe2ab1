"""The default method. `method.advance` takes each slot through predict, weigh, conclude and point."""

from .method import advance, recentre, start
from .workspace import new_slot_space, new_workspace, views_of

__all__ = ["advance", "new_slot_space", "new_workspace", "recentre", "start", "views_of"]
