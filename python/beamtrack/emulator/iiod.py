"""A server for the text protocol of libiio 0.x (its iiod-client.c is the reference)."""

import contextlib
import errno
import socket
import socketserver
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol
from xml.etree import ElementTree

# libiio validates the description, so it must declare its own grammar.
_DTD = (
    "<!DOCTYPE context [<!ELEMENT context (device)*><!ELEMENT device (channel|attribute|debug-attribute)*>"
    "<!ELEMENT channel (scan-element?,attribute*)><!ELEMENT attribute EMPTY><!ELEMENT debug-attribute EMPTY>"
    "<!ELEMENT scan-element EMPTY><!ATTLIST context name CDATA #REQUIRED>"
    "<!ATTLIST device id CDATA #REQUIRED name CDATA #IMPLIED label CDATA #IMPLIED>"
    "<!ATTLIST channel id CDATA #REQUIRED type CDATA #REQUIRED><!ATTLIST attribute name CDATA #REQUIRED "
    "filename CDATA #IMPLIED>"
    "<!ATTLIST debug-attribute name CDATA #REQUIRED>"
    "<!ATTLIST scan-element index CDATA #REQUIRED format CDATA #REQUIRED>]>"
)
_MAX_LINE, _MAX_VALUE, _MAX_BUFFER = 1024, 1 << 16, 1 << 24


@dataclass
class Device:
    """An IIO device. An attribute's key is as on the wire: "name", "DEBUG name" or "INPUT channel name"."""

    name: str
    values: dict[str, str]
    label: str = ""
    streams: list[str] = field(default_factory=list)  # channels of 12-bit samples, such as "INPUT voltage0"
    filenames: dict[str, str] = field(default_factory=dict)  # by key, for gr-iio, which finds attributes by them


class Hardware(Protocol):
    """What stands behind the devices."""

    def written(self, device: Device, key: str) -> None:
        """React to a write."""

    def set_buffer_count(self, count: int) -> None:
        """Take the number of kernel buffers."""

    def samples(self, num_bytes: int) -> bytes:
        """Return the next buffer."""


def describe(devices: list[Device]) -> bytes:
    """The context's XML."""
    root = ElementTree.Element("context", name="network")
    for number, device in enumerate(devices):
        node = ElementTree.SubElement(root, "device", id=f"iio:device{number}", name=device.name)
        if device.label:
            node.set("label", device.label)
        keys = [key.split() for key in device.values]
        for channel in dict.fromkeys([*device.streams, *(" ".join(key[:2]) for key in keys if len(key) == 3)]):
            direction, name = channel.split()
            child = ElementTree.SubElement(node, "channel", id=name, type=direction.lower())
            if channel in device.streams:
                ElementTree.SubElement(
                    child, "scan-element", index=str(device.streams.index(channel)), format="le:S12/16>>0"
                )
            for key in keys:
                if key[:-1] == [direction, name]:
                    filename = device.filenames.get(" ".join(key), key[-1])
                    ElementTree.SubElement(child, "attribute", name=key[-1], filename=filename)
        for key in keys:
            if len(key) < 3:
                ElementTree.SubElement(node, "debug-attribute" if len(key) == 2 else "attribute", name=key[-1])
    return f'<?xml version="1.0" encoding="utf-8"?>{_DTD}'.encode() + ElementTree.tostring(root)


class _Connection(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True
    server: "Server"

    def handle(self) -> None:
        self._mask = ""
        with self.server.tracked(self.request), contextlib.suppress(OSError):
            while line := self.rfile.readline(_MAX_LINE):
                words = line.decode("ascii", "replace").split()
                if words == ["EXIT"]:
                    return
                try:
                    self.wfile.write(self._reply(*words) if words else b"")
                except (ValueError, LookupError):
                    self.wfile.write(b"%d\n" % -errno.EINVAL)

    def _reply(self, command: str, *words: str) -> bytes:
        server = self.server
        if command == "VERSION":
            return b"0.24.emulate\n"
        if command == "PRINT":
            return _counted(describe(server.devices))
        if command in ("TIMEOUT", "CLOSE", "GETTRIG"):
            return b"0\n"
        device = server.devices[int(words[0].removeprefix("iio:device"))]
        if command == "READ":
            return _counted(device.values[" ".join(words[1:])].encode())
        if command == "WRITE":
            key, value = " ".join(words[1:-1]), self.rfile.read(min(abs(int(words[-1])), _MAX_VALUE))
            with server.lock:
                before, device.values[key] = device.values[key], value.rstrip(b"\0").decode()
                try:
                    server.hardware.written(device, key)
                except ValueError:
                    device.values[key] = before
                    raise
            return b"%d\n" % len(value)
        if command == "SET":
            server.hardware.set_buffer_count(int(words[2]))
        elif command == "OPEN":
            self._mask = words[2]
        elif command == "READBUF" and 0 < int(words[1]) <= _MAX_BUFFER:
            with server.lock:
                data = server.hardware.samples(int(words[1]))
            return b"%d\n%s\n%s" % (len(data), self._mask.encode(), data)
        else:
            raise ValueError(command)
        return b"0\n"


def _counted(data: bytes) -> bytes:
    return b"%d\n%s\n" % (len(data), data)


class Server(socketserver.ThreadingTCPServer):
    """Serves ``devices`` on 127.0.0.1 from its own threads, until `stop`. Port 0 chooses a free one."""

    allow_reuse_address = True

    def __init__(self, devices: list[Device], hardware: Hardware, lock: Any, port: int) -> None:
        self.devices, self.hardware, self.lock = devices, hardware, lock
        self._connections: set[socket.socket] = set()
        try:
            super().__init__(("127.0.0.1", port), _Connection)
        except OSError as error:
            raise OSError(f"cannot listen on 127.0.0.1:{port}: {error.strerror}; choose another port") from None
        self.uri = f"ip:127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    @contextlib.contextmanager
    def tracked(self, connection: socket.socket) -> Iterator[None]:
        """Let `stop` find an open connection."""
        self._connections.add(connection)
        try:
            yield
        finally:
            self._connections.discard(connection)

    def stop(self) -> None:
        """Cut every connection, as a pulled cable would, and free the port."""
        self.shutdown()
        for connection in list(self._connections):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        self.server_close()
