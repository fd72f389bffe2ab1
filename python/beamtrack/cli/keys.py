"""``beamtrack keys``."""

import os
from argparse import Namespace
from pathlib import Path


def run(arguments: Namespace) -> None:
    """Write a key pair for the server and one for the client, and print the files' names."""
    import zmq.auth

    folder, names = Path(arguments.folder), ("server", "client")
    if any(path for name in names for path in folder.glob(f"{name}.key*")):
        raise ValueError(f"{folder} holds keys already; name another folder, or remove them first")
    before = os.umask(0o077)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in names:
            print(*zmq.auth.create_certificates(folder, name), sep="\n")
    finally:
        os.umask(before)
