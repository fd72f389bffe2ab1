"""Both ends of the remote front end, against peers that misbehave."""

import contextlib
import json
import threading

import numpy as np
import pytest
import zmq
import zmq.auth
from gnuradio.beamtrack import Array, ArrayServer, Simulator
from gnuradio.beamtrack.addresses import full_address
from gnuradio.beamtrack.hardware.remote_array import RemoteArray
from gnuradio.beamtrack.hardware.sockets import open_warning

ARRAY = Array(4, num_channels=2)
HEADER = {"version": 1, "beam_id": 3, "shape": [5, 2]}
SAMPLES = np.arange(10, dtype="<c8").tobytes()


def header(**changes):
    return json.dumps(HEADER | changes).encode()


@contextlib.contextmanager
def peer(kind):
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.rcvtimeo, socket.linger = 20_000, 0
        yield socket


def client(address, timeout_s=10, keys=(None, None), warn=print):
    return contextlib.closing(RemoteArray(ARRAY, 5, warn, address, timeout_s, *keys))


@contextlib.contextmanager
def serving(**keys):
    server, stop = ArrayServer(Simulator(ARRAY, seed=0), 4, "tcp://127.0.0.1:*", **keys), threading.Event()
    thread = threading.Thread(target=server.serve, args=(stop,))
    thread.start()
    try:
        yield server
    finally:
        stop.set()
        thread.join()


def test_bad_replies_are_counted_logged_and_dropped():
    bad = [
        [b"\x80\x04junk"], [b"[" * 100_000], [b"[]", SAMPLES], [header()], [header(version=2), SAMPLES],
        [header(shape=[2, 5]), SAMPLES], [header(), SAMPLES * 100_000], [header(), SAMPLES, b""],
        [header(beam_id="3"), SAMPLES], [header(elapsed=10**400), SAMPLES], [header(pad="x" * 2**21), SAMPLES],
    ]  # fmt: skip
    with peer(zmq.REP) as server:
        server.bind("tcp://127.0.0.1:*")

        def answer():
            for reply in [*bad, [header(elapsed=2), SAMPLES]]:
                server.recv()
                server.send_multipart(reply)

        log, address, thread = [], server.last_endpoint.decode(), threading.Thread(target=answer)
        thread.start()
        with client(address, warn=log.append) as remote:
            *dropped, good = (remote.read() for _ in range(len(bad) + 1))
        thread.join()
    assert not np.any([slot.samples for slot in dropped]) and remote.log.counts["dropped"] == len(bad)
    assert "not JSON" in log[0]
    assert (good.beam_id, good.elapsed, good.samples[1].tolist()) == (3, 2, [2, 3])


def test_a_late_reply_is_used_and_no_queue_builds_up():
    with peer(zmq.ROUTER) as server:
        server.bind("tcp://127.0.0.1:*")
        with client(server.last_endpoint.decode(), timeout_s=0.3) as remote:
            assert not remote.read().samples.any() and not remote.read().samples.any()
            server.send_multipart([*server.recv_multipart()[:2], header(), SAMPLES])
            assert not server.poll(50) and remote.read().beam_id == 3


def test_the_server_survives_bad_requests():
    bad = [
        [b"junk"],
        [b'{"version": 2}'],
        [b'{"version": 1, "weights": [[1, 0]]}'],
        [b'{"version": 1, "weights": {}}'],
        [b"{}", b""],
    ]
    with serving() as server, peer(zmq.REQ) as socket, client(server.address) as remote:
        socket.connect(server.address)
        for request in bad:
            socket.send_multipart(request)
            assert "error" in socket.recv_json()
        assert remote.read().samples.all() and server.num_dropped == len(bad)


def test_curve_admits_only_the_named_client(tmp_path):
    server_keys, own, stranger = (zmq.auth.create_certificates(tmp_path, name) for name in "abc")
    with serving(secret_key_file=server_keys[1], client_key_file=own[0]) as server:
        for keys in ((server_keys[0], stranger[1]), (None, None)):
            with client(server.address, 0.3, keys) as remote:
                assert not remote.read().samples.any()
        with client(server.address, keys=(server_keys[0], own[1])) as remote:
            assert remote.read().samples.all()
    with pytest.raises(ValueError, match="no secret key"):
        client(server.address, keys=(server_keys[0], own[0]))


def test_addresses_default_to_loopback_and_others_warn():
    assert {full_address(text) for text in (5555, ":5555", "tcp://:5555", "localhost:5555")} == {"tcp://127.0.0.1:5555"}
    assert open_warning("tcp://127.0.0.1:1", False) is open_warning("tcp://[::1]:1", False) is None
    assert "no CURVE keys" in open_warning("tcp://*:1", False) and open_warning("tcp://*:1", True) is None


@pytest.mark.timeout(60)
@pytest.mark.parametrize("kind", ["PUB", "PULL", "REQ"])
def test_the_wrong_kind_of_socket_gives_missed_slots_and_the_likely_cause(kind):
    log = []
    with peer(getattr(zmq, kind)) as other:
        other.bind("tcp://127.0.0.1:*")
        with client(other.last_endpoint.decode(), 0.005, warn=log.append) as remote:
            for _ in range(4):
                remote.close()
                remote._endpoint.connect().poll(50)  # the handshake fails before the request is sent
                assert not any(remote.read().samples.any() for _ in range(12))
    assert "wrong kind of socket" in log[0]


@pytest.mark.timeout(60)
def test_a_message_without_an_envelope_blocks_neither_end():
    with serving() as server, peer(zmq.DEALER) as stranger:
        stranger.connect(server.address)
        stranger.send(b"no delimiter")
        assert not stranger.poll(200)
    with peer(zmq.ROUTER) as router:
        router.bind("tcp://127.0.0.1:*")
        with client(router.last_endpoint.decode(), 0.1) as remote:
            remote.read()
            router.send_multipart([router.recv_multipart()[0], b"no delimiter"])
            assert not remote.read().samples.any()
