"""Bearings over HTTP, in the formats of the KrakenSDR's own software."""

import time
import weakref
from typing import Any

import pmt
from gnuradio import gr

from ..addresses import is_local
from ..bearings.kraken_formats import Report, report_of
from ..bearings.server import BearingServer
from ..formats.times import EARLIEST_UTC_S
from ..parameters import P
from .support.base import Block, guarded
from .support.messages import BEAM, from_dict

# With this many messages waiting the block has fallen behind, and skips to newer ones.
MAX_BACKLOG = 100
_KEYS = (*Report._fields, "locked", "aoa_std_deg", "positions")


class bearing_server(Block, gr.basic_block):
    """Serves ``doa.xml`` for DF Aggregator, and ``DOA_value.html`` for the Kraken app.

    Input:
        Message ``beam``: a tracker's beams, of which the locked ones count, or `band_monitor`'s transmissions.

    Parameters:
        address: Where to bind. A port alone means 127.0.0.1.
        station: The name under which the bearings appear.
    """

    def __init__(self, address: str | int = P.http_address.default, *, station: str = P.server_station.default) -> None:
        self._server = BearingServer(address, station)
        self._server.open()  # here a port in use can still be an exception
        weakref.finalize(self, self._server.close)
        gr.basic_block.__init__(self, "bearing_server", None, None)
        self.open_log("bearing_server")
        if not is_local(f"tcp://{self._server.address}"):
            self.log.warn(
                f"{self._server.address} is off loopback: anyone on that network can read the station's place"
            )
        self.message_port_register_in(BEAM)
        self.set_msg_handler(BEAM, self._on_beam)

    def address(self) -> str:
        """The host and port that are bound."""
        return self._server.address

    @guarded(True)
    def start(self) -> bool:
        self._server.open()
        return True

    @guarded(True)
    def stop(self) -> bool:
        self._server.close()
        return True

    @guarded(None)
    def _on_beam(self, message: Any) -> None:
        if self.nmsgs(BEAM) < MAX_BACKLOG and (fields := from_dict(message, _KEYS)).get("locked", True):
            if "aoa_deg" not in fields:
                raise ValueError(f"{pmt.write_string(message)[:40]} is no bearing")
            told_s = fields.get("time_s", 0)
            self._server.add(report_of(fields, told_s if told_s > EARLIEST_UTC_S else time.time()))
