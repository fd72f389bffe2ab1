"""``beamtrack serve``."""

from argparse import Namespace

from ..hardware.remote_server import ArrayServer
from ..hardware.wire import ARRAY_ADDRESS
from ..loop.front_end import PowerMeter
from .common import simulator_of


def run(arguments: Namespace) -> None:
    """Serve until interrupted."""
    array, simulator = simulator_of(arguments, 1 if arguments.readings_of_power else arguments.num_channels)
    server = ArrayServer(
        PowerMeter(simulator) if arguments.readings_of_power else simulator,
        array.num_elements,
        arguments.address or ARRAY_ADDRESS,
        secret_key_file=arguments.secret_key_file,
        client_key_file=arguments.client_key_file,
    )
    print(server.address, flush=True)
    server.serve()
