"""``beamtrack emulate-kraken``."""

import threading
from argparse import Namespace

from .. import checks
from ..emulator.kraken import RADIUS_M, KrakenEmulator


def run(arguments: Namespace) -> None:
    """Emulate until interrupted."""
    ports = [checks.whole(name, getattr(arguments, name), 0, 65535) for name in ("data_port", "control_port")]
    emulator = KrakenEmulator(ports[0], ports[1])
    try:
        print(f"address: 127.0.0.1, with the ports {emulator.data_port} and {emulator.control_port}")
        print(f"shape:   kraken:{RADIUS_M}m at {emulator.frequency_hz} Hz; a source circles it clockwise", flush=True)
        threading.Event().wait()
    finally:
        emulator.stop()
