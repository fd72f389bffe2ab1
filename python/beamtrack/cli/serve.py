"""``beamtrack serve``."""

from argparse import Namespace

from ..arrays.array import Array
from ..hardware.remote_server import ArrayServer
from ..hardware.wire import ARRAY_ADDRESS
from .common import simulator_of


def run(arguments: Namespace) -> None:
    """Serve until interrupted."""
    array = Array(arguments.num_elements, arguments.spacing, arguments.num_channels)
    server = ArrayServer(
        simulator_of(arguments, array),
        array.num_elements,
        arguments.address or ARRAY_ADDRESS,
        secret_key_file=arguments.secret_key_file,
        client_key_file=arguments.client_key_file,
    )
    print(server.address, flush=True)
    server.serve()
