"""The array's end of a remote_array_source. It needs only pyzmq and NumPy: fill in the two functions.

As it stands it is an array with a source at 70 degrees.  Usage: python array_server.py [ADDRESS]
"""

import json
import sys

import numpy as np
import zmq

NUM_ELEMENTS, NUM_CHANNELS, SLOT_LEN = 8, 2, 16
shifters, rng = np.ones(NUM_ELEMENTS, complex), np.random.default_rng(0)


def set_phases(phases_deg: np.ndarray, mask: np.ndarray) -> None:
    """Make shifter n add phases_deg[n], and switch it off where mask[n] is 0."""
    shifters[:] = mask * np.exp(1j * np.radians(phases_deg))


def read_samples() -> np.ndarray:
    """Return (SLOT_LEN, NUM_CHANNELS) samples that were all taken after set_phases returned."""
    wave = np.exp(1j * np.pi * np.arange(NUM_ELEMENTS) * np.cos(np.radians(70)))
    noise = 0.3 * rng.standard_normal((SLOT_LEN, 2 * NUM_ELEMENTS)).view(complex)
    return ((wave + noise) * shifters).reshape(SLOT_LEN, NUM_CHANNELS, -1).sum(axis=2)


socket = zmq.Context().socket(zmq.REP)
socket.maxmsgsize = 1 << 20
socket.bind(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5556")
print(socket.last_endpoint.decode(), flush=True)
while True:
    request = socket.recv_multipart()
    try:
        beam = json.loads(request[0])
        phases_deg, mask = np.array([beam["phases_deg"], beam["mask"]], float).reshape(2, NUM_ELEMENTS)
        if beam["version"] != 1 or not np.isfinite(phases_deg).all() or not np.isin(mask, (0, 1)).all():
            raise ValueError("not a beam of version 1")
        header = {"version": 1, "beam_id": int(beam["id"]), "shape": [SLOT_LEN, NUM_CHANNELS]}
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        print("dropped a request:", repr(error), file=sys.stderr)
        socket.send_json({"version": 1, "error": repr(error)})
        continue
    set_phases(phases_deg, mask)
    socket.send_multipart([json.dumps(header).encode(), read_samples().astype("<c8").tobytes()])
