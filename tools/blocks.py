"""Each block as GRC shows it: which parameters it has and where, its ports, and what makes it invalid."""

from typing import Any

from gnuradio.beamtrack.parameters import P, Parameter

from .fields import (
    ACKS,
    BAND_RULES,
    BEAM_PORTS,
    BEAM_RULES,
    BEAMWIDTH,
    CHANNEL_RULES,
    CHANNELS,
    ELEVATION,
    FAR_END,
    FAR_END_RULES,
    FRAMING,
    FRAMING_RULES,
    GEOMETRY_RULES,
    IS_PAPER,
    PERIOD_RULES,
    PILOT_RULES,
    POSE,
    SEARCH,
    SIMULATED_FAR_END,
    SIMULATED_SHAPE_RULES,
    SIZES,
    STEERING,
    STEP_RULES,
    TRACKER,
    TRACKER_RULES,
    TRACKER_SETTERS,
    WIRING,
    Block,
    Field,
    advanced,
    beamformer,
    geometry,
    rare,
    receiver_geometry,
)

PER_CHANNEL = {"multiplicity": "${ num_channels }"}


def streams(count: str) -> tuple[str, str, str, dict[str, Any]]:
    sizes = {"vlen": f"${{ {count} if vector_input else 1 }}", "multiplicity": f"${{ 1 if vector_input else {count} }}"}
    return (
        "in",
        "complex",
        "the streams, from element 0 on. The first one's tags count: rx_time, rx_rate, rx_freq.",
        sizes,
    )


OPTIONAL, PER_ELEMENT = {"optional": True}, {"vlen": "${ num_elements }"}
SLOT = {"vlen": "${ slot_len * (num_channels or num_elements) }"}
CALIBRATE = (
    "calibrate",
    "message",
    "calibrates a digital array on the next slots. A dict may give aoa_deg (90), num_slots (100) and output.",
    OPTIONAL,
)
FREQ = ("freq", "message", "a frequency to listen at, such as a click on a QT GUI Frequency Sink.", OPTIONAL)
POSE_IN = ("pose", "message", "a dict with any of heading_deg, lat and lon, as from the Pose Source.", OPTIONAL)
BEAM_IN = ("beam", "message", "the tracker's beam message.", {})
BEAM_OUT = ("beam", "message", "the tracker's whole state, as a dict.", OPTIONAL)
INDEX = ("index", "message", "the codebook entry, as a bare integer.", OPTIONAL)
_WITH_FAR_END = OPTIONAL | {"hide": "${ transmit_elements is None and not transmit_patterns }"}
TRANSMIT = ("transmit_beam", "message", "the transmit beam, in the form of any beam message.", _WITH_FAR_END)
ACK = (
    "transmit_ack",
    "message",
    "each transmit beam that the far end got, or its id.",
    OPTIONAL | {"hide": "${ not transmit_acks }"},
)
CALIBRATED = ("calibration", "message", "the result of a calibration.", OPTIONAL)
ANGLE = ("aoa_deg", "float", "the angle of arrival in degrees. A line's broadside is 90.", OPTIONAL)
TRUTH = ("true_deg", "float", "the simulator's true angle.", OPTIONAL)
_BEAM_PORT = PER_ELEMENT | {"hide": "${ not beam_ports }"}
BEAM_STREAMS = [
    ("weights", "complex", "for the next slot. The array's output is sum(conj(w) x).", _BEAM_PORT),
    ("mask", "byte", "1 on the elements that are on.", _BEAM_PORT),
    ANGLE,
    ("aoa_std_deg", "float", "its standard deviation.", OPTIONAL),
]
_VIEW_GEOMETRY = "For beam messages that carry no geometry. A tracker's always do."

BLOCKS = [
    Block(
        "beam_tracker",
        "Beam Tracker",
        "Follows one transmitter's angle of arrival with a particle filter, and widens the beam by switching edge "
        "elements off when it is unsure.",
        [*SIZES, *TRACKER, *ACKS, *rare(P.nulls)],
        [("slots", "complex", "one slot per item, with the channel running fastest.", SLOT), CALIBRATE, POSE_IN, ACK],
        [*BEAM_STREAMS, BEAM_OUT, INDEX, CALIBRATED, TRANSMIT],
        [
            *TRACKER_RULES,
            *PILOT_RULES,
            (
                "Nulls needs a digital array, the default method, and no codebook or phase step",
                f"not nulls or (num_channels in (0, num_elements) and not ({IS_PAPER} or codebook or phase_step_deg))",
            ),
        ],
        TRACKER_SETTERS,
    ),
    Block(
        "power_tracker",
        "Power Tracker",
        "Follows one transmitter with an analog array that gives only a signal strength for the beam in force.",
        [
            SIZES[0],
            Field(P.in_db),
            BEAM_PORTS,
            *geometry(),
            *ELEVATION,
            *rare(P.calibration),
            *STEERING,
            *advanced(P.power_floor),
            *SEARCH,
            *FAR_END,
            *rare(P.record),
            *ACKS,
        ],
        [
            (
                "power",
                "float",
                "one reading per slot, tagged beam_id if beams take effect late. NaN counts as missed.",
                {},
            ),
            POSE_IN,
            ACK,
        ],
        [*BEAM_STREAMS, BEAM_OUT, INDEX, TRANSMIT],
        [*FAR_END_RULES, *GEOMETRY_RULES, *STEP_RULES, *BEAM_RULES],
        TRACKER_SETTERS,
    ),
    Block(
        "beam_loop",
        "Beam Loop",
        "A front end and a Beam Tracker in one block. It closes the loop many times faster than separate "
        "blocks, which pass messages.",
        [Field(P.front_end), Field(P.options), *SIZES, *rare(P.readings_of_power), Field(P.slot_rate_hz), *TRACKER],
        [CALIBRATE, POSE_IN],
        [*BEAM_STREAMS, TRUTH, BEAM_OUT, INDEX, CALIBRATED, TRANSMIT],
        [
            *TRACKER_RULES,
            *((demand, f"readings_of_power or {condition}") for demand, condition in PILOT_RULES),
            ("Readings of power are of one channel", "not readings_of_power or num_channels <= 1"),
            (
                "The Phaser has 8 elements, and needs phaser_uri and sdr_uri in Options",
                "'phaser' not in front_end or (num_elements == 8 and {'phaser_uri', 'sdr_uri'} <= set(options or ()))",
            ),
        ],
        f"options {TRACKER_SETTERS}",
        throttles=True,
    ),
    Block(
        "tracking_beamformer",
        "Tracking Beamformer",
        "Follows a transmitter across a multichannel receiver's streams, and gives the beamformed stream. It removes "
        "the receiver's DC offset, finds the signal's band, and logs what is wrong with the array.",
        [
            Field(P.num_elements, default=4),
            *beamformer(P.offset_hz),
            *rare(P.nulls),
            *advanced(P.pilot, P.aoa_deg),
            *BEAMWIDTH,
        ],
        [streams("num_elements"), CALIBRATE, FREQ, POSE_IN],
        [("out", "complex", "the beamformed stream, with the whole band.", OPTIONAL), ANGLE, BEAM_OUT, CALIBRATED],
        [*GEOMETRY_RULES, *BEAM_RULES, *PILOT_RULES, *PERIOD_RULES, *BAND_RULES],
        "offset_hz bandwidth_hz aoa_step_deg adapt_beamwidth",
    ),
    Block(
        "multi_beamformer",
        "Multi Beamformer",
        "Follows several transmitters across a multichannel receiver's streams, and gives each a stream with nulls on "
        "the others.",
        [
            Field(P.num_elements, default=4),
            Field(P.max_targets.but(default=2)),
            *beamformer(P.offset_hz.but(unset="the whole band counts")),
        ],
        [streams("num_elements"), CALIBRATE, FREQ, POSE_IN],
        [
            (
                "out",
                "complex",
                "a stream for each target, which keeps its port while it lives. A free port gives zeros.",
                {"multiplicity": "${ max_targets }"} | OPTIONAL,
            ),
            ("aoa_deg", "float", "one target's angle in degrees, once per period.", OPTIONAL),
            ("beam", "message", 'that target\'s state as a dict, with all of them under "targets".', OPTIONAL),
            CALIBRATED,
        ],
        [
            ("Most targets must be fewer than Elements", "max_targets < num_elements"),
            *GEOMETRY_RULES,
            *PERIOD_RULES,
            *BAND_RULES,
        ],
        "offset_hz bandwidth_hz aoa_step_deg",
    ),
    Block(
        "band_monitor",
        "Band Monitor",
        "Separates a multichannel receiver's signals by frequency, finds the direction of each, and logs every "
        "transmission.",
        [
            Field(P.num_elements, default=5),
            *receiver_geometry(),
            *map(Field, (P.sample_rate, P.channels_hz, P.channel_hz, P.squelch_db, P.log_file)),
            *rare(P.station, P.decimation, P.calibration, P.calibration_output),
            *POSE,
            *advanced(P.remove_dc),
            *WIRING,
            *advanced(P.fov_deg, P.num_particles, P.seed),
        ],
        [streams("num_elements"), POSE_IN, CALIBRATE],
        [
            (
                "out",
                "complex",
                "each listed channel, combined for the best SNR and decimated. Connect them from the first one on.",
                {"multiplicity": "${ len(channels_hz or ()) }"} | OPTIONAL,
            ),
            ("transmission", "message", "a dict for each transmission that has ended.", OPTIONAL),
            ("beam", "message", "the state of each signal that is on air, about 8 times a second.", OPTIONAL),
            CALIBRATED,
        ],
        GEOMETRY_RULES,
        "squelch_db channels_hz",
    ),
    Block(
        "pose_source",
        "Pose Source",
        "The place and the heading from gpsd. Without a compass, the heading is the track while the vehicle moves.",
        [Field(P.gpsd_address, default="")],
        [],
        [("pose", "message", "a dict with time_s, and those of heading_deg, lat and lon that are known.", {})],
        [("Address is needed", "address")],
    ),
    Block(
        "bearing_server",
        "Bearing Server",
        "Serves doa.xml for DF Aggregator, and DOA_value.html for the Kraken app.",
        [Field(P.http_address), Field(P.server_station), Field(P.served_hz)],
        [("beam", "message", "a tracker's beams, or the Band Monitor's beams or transmissions.", {})],
        [],
        [("Address is needed", "address")],
        "frequency_hz",
    ),
    Block(
        "slot_framer",
        "Slot Framer",
        "Cuts slots out of continuous streams. A gap that rx_time shows never ends up inside a slot, and reaches the "
        "tracker as elapsed time. Behind an analog array, each slot gets the beam_id that was in force over it.",
        [Field(P.num_streams, default=4), *FRAMING, *rare(P.settle)],
        [streams("num_channels")],
        [("slots", "complex", "for the Beam Tracker.", {"vlen": "${ slot_len * num_channels }"})],
        FRAMING_RULES,
    ),
    Block(
        "ssb_framer",
        "SSB Framer",
        "Finds a 5G cell, and gives the Beam Tracker one slot for each of its bursts, from the best SS/PBCH block. Set "
        "that tracker's slot length to 271, and give it no pilot.",
        [
            Field(P.num_streams, default=4),
            Field(P.sample_rate.but(help="Any that holds the SSB.", default=7.68e6, unset="")),
            Field(P.subcarrier_spacing_hz),
            Field(P.ssb_offset_hz),
            Field(P.cell_id),
        ],
        [("in", "complex", "the streams. The first one's tags count: rx_time, rx_freq, beam_id.", PER_CHANNEL)],
        [
            ("slots", "complex", "for the Beam Tracker.", {"vlen": "${ 271 * num_channels }"}),
            ("cells", "message", "each cell and SSB that is heard, with its power.", OPTIONAL),
        ],
        [
            ("Subcarrier spacing must be 15e3, 30e3 or 120e3", "subcarrier_spacing_hz in (15e3, 30e3, 120e3)"),
            ("The SSB must lie within the stream", "2 * abs(offset_hz) + 240 * subcarrier_spacing_hz <= sample_rate"),
        ],
    ),
    Block(
        "beam_combiner",
        "Beam Combiner",
        "Applies the tracker's weights to the full-rate streams. Give it the same streams and settings as the Slot "
        "Framer. The k-th weights take effect on the first sample after the k-th slot; before that the output is "
        "element 0 alone.",
        [Field(P.num_elements, default=4), *FRAMING],
        [streams("num_elements"), ("weights", "complex", "the tracker's weights.", PER_ELEMENT)],
        [("out", "complex", "sum(conj(w) x).", {})],
        FRAMING_RULES,
    ),
    Block(
        "beam_scheduler",
        "Beam Scheduler",
        "For a controller that cannot tag the stream. It gives each beam a start between two slots, tags that "
        "sample with beam_id, and passes the beam on with its start.",
        [
            Field(P.num_streams, default=1),
            Field(P.link_period, default=1024),
            Field(P.lead),
            *rare(P.sample_rate, P.switch_trigger, P.switch_offset),
        ],
        [("in", "complex", "the receiver's streams.", PER_CHANNEL), BEAM_IN],
        [
            ("out", "complex", "the same, for the Slot Framer.", PER_CHANNEL),
            ("beam", "message", "the beam with start, rx_time and num_late, for the controller.", OPTIONAL),
        ],
    ),
    Block(
        "gpio_beam_control",
        "GPIO Beam Control",
        "It gives timed commands for the UHD Source. It has run only against a model of the USRP.",
        [
            *map(Field, (P.bank, P.pins, P.pulses)),
            *rare(P.latch_pin, shown="not pulses"),
            *rare(P.num_beams, shown="pulses"),
            *rare(P.pulse_s, shown="pulses or latch_pin is not None"),
        ],
        [("beam", "message", "a beam or an index. One without a time from the Beam Scheduler is set at once.", {})],
        [("command", "message", "for the UHD Source's command port.", OPTIONAL)],
        [
            ("Pins must be different numbers from 0 to 31", "0 < len(pins) == len(set(pins) & set(range(32)))"),
            ("Pulses need two pins", "not pulses or len(pins) == 2"),
        ],
    ),
    Block(
        "array_channel",
        "Array Channel",
        "Carries your own signal from a simulated moving transmitter to the receiver of an array that applies the "
        "tracker's beams.",
        [
            Field(P.receive_elements.but(default=32)),
            Field(P.link_period, default=1024),
            Field(P.num_channels.but(unset=""), default=1),
            *geometry(has_metres=False),
            Field(P.scenario.but(default="slow")),
            Field(P.latency),
            Field(P.settle.but(help="The samples over which the weights change.")),
            *advanced(P.tag_beam_id, P.wait_s, P.phase_step_deg, P.seed),
            *SIMULATED_FAR_END,
            Field(
                Parameter(
                    "Scenario changes",
                    "any",
                    "A dict of parts of the scenario, such as {'noise_power': 0.2, 'frequency_offset': 0.001}.",
                    {},
                    name="changes",
                ),
                code="**${changes}",
            ),
        ],
        [("in", "complex", "the transmitter's samples.", {}), ("beam", "message", "the next beam.", OPTIONAL)],
        [("out", "complex", "the receiver's streams, tagged beam_id.", PER_CHANNEL), TRUTH],
        [("Channels must divide Elements", "num_elements % num_channels == 0"), *SIMULATED_SHAPE_RULES, *STEP_RULES],
        "changes",
    ),
    Block(
        "moving_ue_source",
        "Moving UE Source",
        "A simulated moving transmitter, and the array that receives it. It closes the loop without hardware.",
        [
            Field(P.receive_elements.but(default=64)),
            Field(P.slot_len.but(default=5)),
            CHANNELS,
            *geometry(has_metres=False),
            *map(Field, (P.scenario, P.simulated_noise, P.step_deg, P.slot_rate_hz)),
            *rare(P.blocked, P.path_deg),
            *advanced(P.phase_step_deg, P.simulated_pilot, P.num_slots, P.seed),
            *advanced(P.lockstep.but(default=None, unset="unless the array is digital")),
            *SIMULATED_FAR_END,
            Field(
                Parameter(
                    "Other parts",
                    "any",
                    "A dict of any other parts of a scenario, such as {'num_reflections': 3}.",
                    {},
                    name="parts",
                ),
                "advanced",
                code="**${parts}",
            ),
        ],
        [("beam", "message", "the tracker's beam message. An analog or hybrid array applies it.", OPTIONAL)],
        [("slots", "complex", "tagged beam_id when they are steered.", SLOT), TRUTH],
        [*CHANNEL_RULES, *SIMULATED_SHAPE_RULES, *STEP_RULES],
        "noise_power step_deg blocked",
        throttles=True,
    ),
    Block(
        "remote_array_source",
        "Remote Array Source",
        'An array in another process or on another host, over ZeroMQ. Try it with "beamtrack serve".',
        [
            *SIZES,
            Field(P.array_address),
            *rare(P.readings_of_power),
            *advanced(P.timeout_s, P.server_key_file, P.secret_key_file, P.lockstep),
        ],
        [(*BEAM_IN[:3], OPTIONAL)],
        [
            (
                "slots",
                "${ 'float' if readings_of_power else 'complex' }",
                "tagged beam_id. While the server does not answer they count as missed, and the tracker coasts.",
                {"vlen": "${ 1 if readings_of_power else slot_len * (num_channels or num_elements) }"},
            )
        ],
        CHANNEL_RULES,
        throttles=True,
    ),
    Block(
        "phaser_source",
        "Phaser Source",
        "The Analog Devices Phaser (CN0566), listening to a tone such as the HB100's. It has been tested against an "
        'emulator only. The URIs that GRC starts with are those of "beamtrack emulate-phaser".',
        [
            Field(P.phaser_uri, default="ip:127.0.0.1:30431"),
            Field(P.sdr_uri, default="ip:127.0.0.1:50901"),
            *map(Field, (P.phaser_slot_len, P.rx_gain_db)),
            *rare(P.tone_hz, P.calibration_folder, P.slot_rate_hz),
            *advanced(P.phaser_reversed, P.phaser_conjugate, P.gain_settling_s),
        ],
        [
            (
                "beam",
                "message",
                "from a Beam Tracker with 8 elements, 2 channels, a phase step of 2.8125, a pitch of 0.014 and a "
                "frequency of 10.525e9.",
                {},
            )
        ],
        [("slots", "complex", "tagged beam_id.", {"vlen": "${ 2 * slot_len }"})],
        throttles=True,
    ),
    Block(
        "kraken_source",
        "KrakenSDR Source",
        "The calibrated samples of a KrakenSDR, from its Heimdall firmware. It has not run on the device.",
        [
            Field(P.kraken_address, default=""),
            *map(Field, (P.tuning_hz, P.gain_db)),
            *rare(P.kraken_channels),
            *advanced(P.data_port, P.control_port),
        ],
        [],
        [
            (
                "out",
                "complex",
                "the channels, tagged rx_time, rx_rate and rx_freq after each gap or retune. Give the Tracking "
                "Beamformer the KrakenSDR's shape, with your own radius.",
                {"multiplicity": "${ num_channels }"},
            )
        ],
        [("Address is needed", "address")],
        "frequency_hz gain_db",
        throttles=True,
    ),
    Block(
        "zmq_beam_sink",
        "ZMQ Beam Sink",
        "Publishes each beam as one JSON object on a ZeroMQ PUB socket, for a controller in any language.",
        [Field(P.beam_address)],
        [BEAM_IN],
        [],
        [("Address is needed", "address")],
    ),
    Block(
        "beam_view",
        "QT GUI Beam View",
        "Shows the live beam as a polar pattern, with the estimate and twice its standard deviation, the elements that "
        "are on, and lock. It takes the array's geometry from the tracker, and turns grey when no data come.",
        [
            Field(P.compass),
            *(
                Field(each.but(help=_VIEW_GEOMETRY, unset=""), "advanced", shown=shown)
                for each, shown in (
                    (P.num_elements.but(default=None), "num_elements is not None"),
                    (P.spacing, "spacing != 0.5"),
                    (P.shape, "shape"),
                    (P.frequency_hz, "frequency_hz is not None"),
                    (P.calibration, "calibration"),
                )
            ),
        ],
        [BEAM_IN],
        [],
        is_widget=True,
    ),
]
