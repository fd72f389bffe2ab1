"""What every block needs to fail safely."""

import functools
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from ..throttled_log import ThrottledLog

WORK_DONE = -1
# A flowgraph does not own its Python blocks, and start() crashes if one was collected (gnuradio #8137).
_CONNECTED: set["Block"] = set()


class Block:
    """A mix-in that gives a block its log, and keeps it alive from its connection until it stops."""

    gateway: Any

    def open_log(self, name: str) -> None:
        """Call after the GNU Radio base class is initialised."""
        self.log = gr.logger(name)
        self.warnings = ThrottledLog(self.log.warn)

    def to_basic_block(self) -> Any:
        """GNU Radio calls this for every connection."""
        _CONNECTED.add(self)
        return self.gateway.to_basic_block()

    def stop(self) -> bool:
        """GNU Radio calls this on the block's thread, when it ends."""
        _CONNECTED.discard(self)
        return True


def guarded(result: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make a method log an exception and return ``result``.

    An exception that reaches the scheduler kills the block's thread, and the flowgraph then hangs for ever. So
    ``work`` returns `WORK_DONE`, which ends the flowgraph in order, and a message handler drops its message.
    """

    def decorate(method: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(method)  # message handlers are looked up by name
        def safe(self: Block, *arguments: Any) -> Any:
            try:
                return method(self, *arguments)
            except Exception as error:
                cause = str(error) if isinstance(error, ValueError | OSError) else repr(error)
                if result == WORK_DONE:
                    self.log.error(f"stopping: {cause}")
                else:
                    self.warnings.warn(method.__name__, f"{method.__name__} failed: {cause}")
                return result

        return safe

    return decorate
