"""Beams as JSON on a ZeroMQ PUB socket."""

from typing import Any

from gnuradio import gr

from ..hardware.sockets import Endpoint
from ..hardware.wire import BEAM_ADDRESS, encode
from .support.base import Block, guarded
from .support.messages import BEAM, state_of

# With this many messages waiting the sink has fallen behind, and skips to newer ones.
MAX_BACKLOG = 1000


class zmq_beam_sink(Block, gr.basic_block):
    """Publishes each ``beam`` message as one JSON object. A slow subscriber loses messages and blocks nothing.

    Input:
        Message ``beam``.

    Parameters:
        address: Where to bind. A port alone, or an address without a host, means 127.0.0.1.
    """

    def __init__(self, address: str | int = BEAM_ADDRESS) -> None:
        self._endpoint = Endpoint("PUB", address)
        self._endpoint.bind()  # here a port in use can still be an exception
        gr.basic_block.__init__(self, "zmq_beam_sink", None, None)
        self.open_log("zmq_beam_sink")
        self.message_port_register_in(BEAM)
        self.set_msg_handler(BEAM, self._on_beam)

    def address(self) -> str:
        """The address that is bound, with the port that a ``*`` chose."""
        return self._endpoint.address

    @guarded(True)
    def start(self) -> bool:
        self._endpoint.bind()
        return True

    @guarded(True)
    def stop(self) -> bool:
        self._endpoint.close()
        return True

    @guarded(None)
    def _on_beam(self, message: Any) -> None:
        if self.nmsgs(BEAM) < MAX_BACKLOG:
            fields = state_of(message)
            if not fields:
                raise ValueError("the message is no beam")
            self._endpoint.bind()
            self._endpoint.send([encode(fields)])
