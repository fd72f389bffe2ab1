import threading

import numpy as np
import pmt
import pytest
from flowgraphs import Messages, Outputs, finish, run, source, tag, tags_of
from gnuradio import beamtrack, blocks, gr
from gnuradio.beamtrack.arrays.codebook import multi_width_codebook
from support import PILOT, element_slots, field, rms, steering, through

TRUE_DEG = 80 + 20 * np.sin(np.arange(200) / 50)
SLOTS = element_slots(TRUE_DEG, 16)


def build(slots=SLOTS, tags=(), **settings):
    graph, tracker = gr.top_block(), beamtrack.beam_tracker(16, 5, **{"seed": 1} | settings)
    graph.connect(source(slots, tags), tracker)
    return graph, tracker, Outputs(graph, tracker, 16)


def test_told_nothing_it_follows_a_swinging_target():
    graph, _, out = build()
    run(graph)
    assert rms((out.aoa_deg - TRUE_DEG)[5:]) < 0.4
    gain = np.abs((out.weights.conj() * steering(TRUE_DEG, 16)).sum(axis=1)) ** 2 / out.mask.sum(axis=1) / 16
    assert 10 * np.log10(gain[5:].min()) > -0.5


@pytest.mark.parametrize("max_items", [1, 7, 1000])
def test_any_chunking_gives_the_engines_result(max_items):
    elapsed = np.ones(200)
    elapsed[[0, 50, 51]] = 2, 7.5, 3
    graph, _, out = build(tags=[tag(int(k), "elapsed", elapsed[k].item()) for k in np.flatnonzero(elapsed != 1)])
    run(graph, max_items)
    track = beamtrack.Tracker(beamtrack.Array(16), seed=1).run(SLOTS, elapsed)
    for name in ("weights", "mask", "aoa_deg", "aoa_std_deg"):
        assert np.array_equal(getattr(out, name), getattr(track, name).astype(np.complex64))


def test_the_message_has_the_whole_state():
    graph, tracker, out = build(tags=[tag(0, "rx_time", (100, 0.5)), tag(0, "slot_period_s", 0.01)])
    messages = Messages(graph, tracker)
    run(graph)
    last = messages[-1]
    keys = "id aoa_deg aoa_std_deg steer_deg snr_db locked num_active weights mask phases_deg time_s fit positions"
    keys += " probing paths"
    assert len(messages) == last["id"] == 200 and set(last) == set(keys.split())
    assert last["time_s"] == pytest.approx(102.49) and last["locked"] is True
    assert last["probing"] is False and [path["aoa_deg"] for path in last["paths"]] == [last["aoa_deg"]]
    assert np.array_equal(last["weights"], out.weights[-1]) and last["aoa_deg"] == pytest.approx(out.aoa_deg[-1])
    np.testing.assert_allclose(np.exp(1j * np.radians(last["phases_deg"])), last["weights"].conj(), atol=1e-5)


def test_tags_but_beam_id_reach_every_output_on_their_own_slot():
    graph, _, out = build(tags=[tag(3, "beam_id", 2), tag(150, "note", 7)])
    run(graph)
    assert all((tags_of(sink, "note"), tags_of(sink, "beam_id")) == ({150: 7}, {}) for sink in out.sinks)


def test_a_high_slot_rate_does_not_flood_the_port():
    graph, tracker, _ = build(np.tile(SLOTS, (100, 1, 1)), num_particles=50, max_message_rate_hz=0.01)
    messages = Messages(graph, tracker)
    run(graph)
    assert 256 <= len(messages) <= 513


def test_no_message_is_built_without_a_listener(monkeypatch):
    built = []
    monkeypatch.setattr(
        "gnuradio.beamtrack.blocks.support.publisher.beam_message", lambda *state, **more: built.append(state)
    )
    graph, _, out = build()
    run(graph)
    assert len(out.aoa_deg) == 200 and not built


def test_each_slot_is_read_with_the_beam_of_its_tag():
    engine = beamtrack.Tracker(beamtrack.Array(16, num_channels=2), pilot=PILOT, seed=1)
    beams, slots, tags, estimates = [engine.beam], [], [], []
    for k, samples in enumerate(element_slots(TRUE_DEG, 16, waveform=PILOT)):
        in_force = beams[max(k - 3, 0)]
        slots.append(through(samples, in_force, 2))
        tags.append(tag(k, "beam_id", in_force.id))
        estimates.append(engine.step(slots[-1], in_force))
        beams.append(engine.beam)
    graph, _, out = build(slots, tags, num_channels=2, pilot=PILOT)
    run(graph)
    assert np.array_equal(out.aoa_deg, field(estimates, "aoa_deg").astype(np.float32))


def test_bad_slots_tags_and_messages_do_not_stop_it(capfd):
    slots = SLOTS.copy()
    slots[20:60] = np.repeat([np.nan, np.inf, 0, 1e30], 10)[:, None, None]
    tags = [tag(3, "elapsed", -1.0), tag(4, "beam_id", "x"), tag(5, "rx_freq", float("nan")), tag(6, "beam_id", 999)]
    graph, tracker, out = build(slots, tags)
    tracker._post(pmt.intern("calibrate"), pmt.to_pmt({"aoa_deg": 500}))
    run(graph, 1)
    assert len(out.aoa_deg) == 200 and np.isfinite([out.aoa_deg, out.aoa_std_deg]).all() and out.mask.any(axis=1).all()
    assert rms((out.aoa_deg - TRUE_DEG)[65:]) < 0.4
    log = "".join(capfd.readouterr())
    assert 1 <= log.count("coasting") < 5 and "aoa_deg=500" in log and "elapsed tag" in log


def test_an_error_in_work_ends_the_flowgraph(capfd):
    graph, tracker = gr.top_block(), beamtrack.beam_tracker(16, 5)
    graph.connect(blocks.null_source(8 * 80), tracker, blocks.null_sink(8 * 16))
    tracker._track = None
    run(graph)
    assert "stopping: TypeError" in "".join(capfd.readouterr())


def test_a_retune_changes_the_spacing(capfd):
    slots = np.concatenate([element_slots(np.full(50, 50), 16, spacing=spacing) for spacing in (0.5, 0.4)])
    graph, _, out = build(slots, [tag(0, "rx_freq", 3e9), tag(50, "rx_freq", 2.4e9)], pitch_m=0.04996, frequency_hz=3e9)
    run(graph)
    assert np.abs(out.aoa_deg[5:] - 50).max() < 1
    assert "".join(capfd.readouterr()).count("calibration may be stale") == 1


def test_a_codebook_index_is_a_bare_integer(tmp_path):
    codebook = multi_width_codebook(beamtrack.Array(16), [16, 8], (0, 180), 2)
    np.save(tmp_path / "book.npy", codebook)
    graph, tracker, out = build(codebook=tmp_path / "book.npy")
    indices, beams = Messages(graph, tracker, "index"), Messages(graph, tracker)
    run(graph)
    np.testing.assert_allclose(codebook[list(indices)], out.weights, atol=1e-6)
    assert beams[-1]["index"] == indices[-1]
    gains = np.abs(codebook.conj() @ steering(TRUE_DEG, 16).T)
    assert (gains[list(indices), np.arange(200)] / gains.max(axis=0))[5:].mean() > 0.98


def test_setters_from_another_thread():
    graph, tracker, out = build(np.tile(np.concatenate([SLOTS, SLOTS[::-1]]), (10, 1, 1)))
    graph.start()
    waiter = threading.Thread(target=finish, args=(graph,))
    waiter.start()
    while waiter.is_alive():
        for step_deg, adapt, noise_power in ((0.5, True, None), (2, False, 0.02)):
            tracker.set_aoa_step_deg(step_deg)
            tracker.set_adapt_beamwidth(adapt)
            tracker.set_noise_power(noise_power)
    assert rms((out.aoa_deg - np.tile(np.append(TRUE_DEG, TRUE_DEG[::-1]), 10))[5:]) < 0.4
    with pytest.raises(ValueError, match="aoa_step_deg=-1"):
        tracker.set_aoa_step_deg(-1)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"slot_len": 0}, "slot_len=0"),
        ({"pilot": [1, 1]}, "slot_len=5"),
        ({"pitch_m": 0.01}, "frequency_hz=None"),
        ({"method": "paper"}, "needs pilot"),
    ],
)
def test_a_wrong_parameter_raises_at_construction(settings, cause):
    with pytest.raises(ValueError, match=cause):
        beamtrack.beam_tracker(**{"num_elements": 4, "slot_len": 5} | settings)
