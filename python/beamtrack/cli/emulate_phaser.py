"""``beamtrack emulate-phaser``."""

import threading
from argparse import Namespace

from .. import checks
from ..emulator.phaser import PhaserEmulator


def run(arguments: Namespace) -> None:
    """Emulate until interrupted."""
    ports = [checks.whole(name, getattr(arguments, name), 0, 65535) for name in ("phaser_port", "sdr_port")]
    emulator = PhaserEmulator(ports[0], ports[1], checks.positive("frequency_hz", arguments.frequency_hz))
    try:
        print(f"phaser_uri: {emulator.phaser_uri}\nsdr_uri:    {emulator.sdr_uri}", flush=True)
        threading.Event().wait()
    finally:
        emulator.stop()
