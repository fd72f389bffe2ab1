"""Network addresses, as users write them."""

import ipaddress
import re

from . import checks


def full_address(address: str | int) -> str:
    """Complete an address: "5555", ":5555" and "tcp://:5555" are all on 127.0.0.1."""
    text = str(address).strip()
    if text.startswith("ipc://"):
        return text
    match = re.fullmatch(r"(?:tcp://)?(?:([\w.*-]*|\[[\da-fA-F:.]+\]):)?(\d{1,5}|\*)", text)
    if not match or (match[2] != "*" and int(match[2]) > 65535):
        raise checks.refuse("address", address, "must be like tcp://127.0.0.1:5555")
    return f"tcp://{'127.0.0.1' if match[1] in (None, '', 'localhost') else match[1]}:{match[2]}"


def is_local(address: str) -> bool:
    """Tell whether a `full_address` can be reached from this host only."""
    try:
        return (
            address.startswith("ipc://") or ipaddress.ip_address(address[6:].rpartition(":")[0].strip("[]")).is_loopback
        )
    except ValueError:
        return False
