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
        frequency_hz: The one that ``doa.xml`` serves. None: the first that is heard.
    """

    def __init__(
        self,
        address: str | int = P.http_address.default,
        *,
        station: str = P.server_station.default,
        frequency_hz: float | None = None,
    ) -> None:
        self._server = BearingServer(address, station, P.served_hz.check(frequency_hz))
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

    def set_frequency_hz(self, frequency_hz: float | None) -> None:
        """Serve another frequency in ``doa.xml``."""
        self._server.choose(P.served_hz.check(frequency_hz))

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
            if "heading_deg" not in fields:
                self.warnings.warn("heading", "a bearing without a heading is not served; give a pose or heading_deg")
                return
            told_s = fields.get("time_s", 0)
            is_first = self._server.frequency_hz is None
            self._server.add(report_of(fields, told_s if told_s > EARLIEST_UTC_S else time.time()))
            if is_first and self._server.frequency_hz:
                self.log.info(f"doa.xml keeps to {self._server.frequency_hz:.0f} Hz; frequency_hz chooses another")
