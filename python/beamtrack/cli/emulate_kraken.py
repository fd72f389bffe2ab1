"""``beamtrack emulate-kraken``."""

import time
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
        while not emulator.has_died:
            time.sleep(0.2)
        raise ValueError("a client left while a frame was owed, which also ends the real firmware")
    finally:
        emulator.stop()
