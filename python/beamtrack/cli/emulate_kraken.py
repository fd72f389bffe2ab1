"""``beamtrack emulate-kraken``."""

import time
from argparse import Namespace
from contextlib import ExitStack

from .. import checks
from ..emulator.drive import STATIONS, GpsdEmulator, lat_lon
from ..emulator.kraken import RADIUS_M, KrakenEmulator


def run(arguments: Namespace) -> None:
    """Emulate until interrupted."""
    ports = [
        checks.whole(name, getattr(arguments, name), 0, 65535) for name in ("data_port", "control_port", "gpsd_port")
    ]
    with ExitStack() as stack:
        emulator = KrakenEmulator(ports[0], ports[1], drives=arguments.drive)
        stack.callback(emulator.stop)
        lines = [f"address: 127.0.0.1, with the ports {emulator.data_port} and {emulator.control_port}"]
        lines += [f"shape:   kraken:{RADIUS_M}m at {emulator.frequency_hz} Hz"]
        if arguments.drive:
            receiver = GpsdEmulator(ports[2], emulator.start_s)
            stack.callback(receiver.stop)
            lines += [f"gpsd:    127.0.0.1:{receiver.port}; the car drives round once a minute"]
            for each in STATIONS:
                lat, lon = lat_lon(each.place_m)
                lines += [f"station: {emulator.frequency_hz + each.offset_hz:.0f} Hz at {lat:.5f}, {lon:.5f}"]
        else:
            lines[-1] += "; a source circles it clockwise"
        print(*lines, sep="\n", flush=True)
        while not emulator.has_died:
            time.sleep(0.2)
        raise ValueError("a client left before it had read a requested frame, which also ends the real firmware")
