"""What every block needs to fail safely."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from ...throttled_log import ThrottledLog

WORK_DONE = -1
_OWNERLESS: set[object] = set()


class KeptAlive:
    """A mix-in that keeps a block alive for as long as the flowgraph that connects it.

    GNU Radio does not own its Python blocks, and crashes if it starts one that was collected (gnuradio #8137). Nor does
    it tell a block who connects it, so that is read from the call stack. Within a user's own hierarchical block, which
    may itself be collected, a block lives for good.
    """

    def keep(self) -> None:
        """Call from ``to_basic_block``, which GNU Radio calls for every connection."""
        frame = inspect.currentframe()
        while frame and frame.f_globals.get("__name__", "").startswith(("gnuradio.beamtrack.blocks", "gnuradio.gr.")):
            owner = frame.f_locals.get("self")
            if owner is self and frame.f_globals["__name__"].startswith("gnuradio.gr."):
                return  # a hierarchical block is connecting its own ports
            if owner is not self and isinstance(owner, gr.hier_block2):
                is_sure = isinstance(owner, gr.top_block | KeptAlive)
                (vars(owner).setdefault("_beamtrack_blocks", set()) if is_sure else _OWNERLESS).add(self)
                return
            frame = frame.f_back
        _OWNERLESS.add(self)


class Block(KeptAlive):
    """A mix-in that gives a block its log, and tells it how it was restarted."""

    gateway: Any
    _has_run = False
    _roomy: tuple[Any, ...] = ()

    def open_log(self, name: str) -> None:
        """Call before anything that may warn."""
        self.log = gr.logger(name)
        self.warnings = ThrottledLog(self.log.warn)

    def to_basic_block(self) -> Any:
        """GNU Radio calls this for every connection."""
        self.keep()
        return self.gateway.to_basic_block()

    def make_room(self, items: int, block: Any = None, port: int = 0) -> None:
        """Give an output of this block, or of another ``block``, a buffer of so many items in every run."""
        self._roomy += ((self.gateway if block is None else block, port),)
        self._roomy[-1][0].set_min_output_buffer(port, items)

    def stop(self) -> bool:
        """GNU Radio notes a buffer's size as its maximum, and at the next start then ignores its minimum."""
        for block, port in self._roomy:
            block.set_max_output_buffer(port, -1)
        self._has_run = True
        self.gateway.set_unaligned(1)  # for `has_new_buffers`
        return True

    def has_new_buffers(self) -> bool:
        """Call in ``start``. ``unlock()`` keeps the buffers and ``start()`` does not; both count offsets from 0.

        GNU Radio tells a block neither, but it clears the count of unaligned items whenever it makes new buffers.
        """
        return self._has_run and self.gateway.unaligned() == 0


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
