"""Outputs whose items come in bursts, at a rate of their own."""

from collections import deque
from typing import Any

import numpy as np


class Outlet:
    """The items and tags that wait for room on one output."""

    def __init__(self) -> None:
        self.items: deque[np.ndarray] = deque()
        self.tags: deque[tuple[int, Any, Any, Any]] = deque()  # by the item's number, counted through restarts
        self.sent = 0

    def send(self, block: Any, port: int, room: np.ndarray) -> None:
        """Fill the ``room`` on the block's output."""
        count = 0
        while self.items and count < len(room):
            part, rest = (items := self.items.popleft())[: len(room) - count], items[len(room) - count :]
            room[count : count + len(part)], count = part, count + len(part)
            self.items.extendleft([rest] if len(rest) else [])
        while self.tags and self.tags[0][0] < self.sent + count:
            number, *fields = self.tags.popleft()
            block.add_item_tag(port, block.nitems_written(port) + number - self.sent, *fields)
        self.sent += count
        block.produce(port, count)

    def drop(self) -> None:
        """Forget all that waits."""
        self.sent += sum(map(len, self.items))
        self.items.clear()
        self.tags.clear()
