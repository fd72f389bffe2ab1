"""Each parameter's name, default, limits, label and help, once.

The library checks its arguments against this table, and the command's options are made from it. So are the GRC files
and the manual's tables, by ``./run generate``. It imports no NumPy, so that ``beamtrack --help`` is quick.
"""

import dataclasses
import inspect
import math
import textwrap
from typing import Any, TypeVar

from . import checks

REQUIRED: Any = type("Required", (), {})()
SCENARIOS = (
    "paper",
    "radio",
    "blockage",
    "jump",
    "cold",
    "drive-by",
    "pace",
    "slow",
    "panel",
    "air",
    "crossing",
    "jammer",
    "shadows",
    "pair",
)
Documented = TypeVar("Documented")


@dataclasses.dataclass(frozen=True)
class Parameter:
    """One row of the table.

    Attributes:
        label: In GRC, with the unit.
        kind: "int", "real", "bool", "choice", "text", "file" to read, "output" to write, or "any" for a Python value.
        help: Full sentences.
        unset: What the default of None means.
        low, high: The limits of a number. With ``is_positive``, 0 itself is refused.
        metavar: Stands for its value on the command line.
    """

    label: str
    kind: str
    help: str
    default: Any = None
    unset: str = ""
    low: float = -math.inf
    high: float = math.inf
    is_positive: bool = False
    choices: tuple[str, ...] = ()
    metavar: str | None = None
    name: str = ""

    def __set_name__(self, owner: type, name: str) -> None:
        checks.assign(self, name=self.name or name)

    def but(self, **changes: Any) -> "Parameter":
        """The same parameter, where one block or command gives it another default or meaning."""
        return dataclasses.replace(self, **changes)

    def check(self, value: Any) -> Any:
        """Return ``value`` as this kind, or refuse it by name."""
        if value is None and self.default is None:
            return None
        if self.kind == "int":
            return checks.whole(self.name, value, int(self.low), int(min(self.high, 2**63 - 1)))
        if self.kind == "real":
            return checks.real(
                self.name, checks.positive(self.name, value) if self.is_positive else value, self.low, self.high
            )
        if self.kind == "bool":
            return checks.flag(self.name, value)
        return checks.one_of(self.name, value, self.choices) if self.kind == "choice" else value

    @property
    def explanation(self) -> str:
        """The help, and what None means."""
        return f"{self.help} None: {self.unset}." if self.unset else self.help


_ELEMENTS: dict[str, Any] = {"low": 1, "high": checks.MAX_ELEMENTS, "metavar": "N"}
_POSITIVE: dict[str, Any] = {"is_positive": True, "low": 0}


class P:
    """The table. A parameter that means something else in one place has a longer attribute, and its own ``name``."""

    # The array
    num_elements = Parameter(
        "Elements", "int", "The number of antenna elements.", REQUIRED, low=2, high=checks.MAX_ELEMENTS, metavar="M"
    )
    receive_elements = num_elements.but(
        help="The number of antenna elements. With a transmit array it may be 1.", low=1, name="num_elements"
    )
    num_channels = Parameter(
        "Channels",
        "int",
        "The number of receiver chains. 1 is an analog array, and a divisor of the elements a hybrid one.",
        unset="one for each element (digital)",
        **_ELEMENTS,
    )
    shape = Parameter(
        "Shape",
        "text",
        "Where the elements lie: grid:8x4, circle:0.35 (the radius in wavelengths), circle:0.17m, kraken:0.17m "
        "(clockwise), or the name of a table of positions.",
        unset="a line",
    )
    spacing = Parameter(
        "Spacing (wavelengths)",
        "real",
        "The distance between neighbouring elements, in wavelengths.",
        0.5,
        low=0.02,
        high=100,
    )
    pitch_m = Parameter(
        "Pitch (m)",
        "real",
        "The distance between neighbouring elements in metres, instead of the spacing. It needs the carrier "
        "frequency, and follows a retune.",
        metavar="METRES",
        **_POSITIVE,
    )
    frequency_hz = Parameter(
        "Frequency (Hz)", "real", "The carrier frequency. Any size in metres needs it.", metavar="HZ", **_POSITIVE
    )
    phase_step_deg = Parameter(
        "Phase step (deg)",
        "real",
        "The resolution of the phase shifters, such as 90 for 2 bits. The weights are rounded to it.",
        unset="continuous",
        low=0.001,
        high=90,
        metavar="STEP",
    )
    calibration = Parameter(
        "Calibration file",
        "file",
        'A file from "beamtrack calibrate", or from a calibration in a flowgraph.',
        metavar="FILE",
    )
    calibration_output = Parameter(
        "Save calibration to",
        "output",
        "Where the result of a calibrate message is saved. It may be the calibration file, which then need not exist "
        "yet.",
    )
    patterns = Parameter(
        "Measured patterns",
        "file",
        "A table of each beam's gain over the angle, for an array that takes only a beam index. The number of "
        "elements is then the number of beams.",
        metavar="FILE",
    )
    codebook = Parameter(
        "Codebook file", "file", "The only weights that the array can apply, if it takes a beam index.", metavar="FILE"
    )

    # The array at the other end
    transmit_array = Parameter(
        "Transmit array",
        "any",
        "The transmitter's Array, if the tracker is to choose its beams too: a line, or measured patterns.",
        unset="the transmitter does not steer",
    )
    transmit_elements = num_elements.but(
        label="Transmit elements",
        help="The number of elements in the transmitter's line, if it is steered too.",
        default=None,
        unset="the transmitter does not steer",
        name="transmit_elements",
    )
    transmit_spacing = spacing.but(
        label="Transmit spacing", help="As the spacing, for the transmit array.", name="transmit_spacing"
    )
    transmit_phase_step_deg = phase_step_deg.but(
        label="Transmit phase step (deg)", help="The resolution of its shifters.", name="transmit_phase_step_deg"
    )
    transmit_calibration = calibration.but(
        label="Transmit calibration",
        help="The calibration of its transmit chains, which differ from its receive chains.",
        name="transmit_calibration",
    )
    transmit_codebook = codebook.but(
        label="Transmit codebook", help="The only weights that the transmit array can apply.", name="transmit_codebook"
    )
    transmit_patterns = patterns.but(
        label="Transmit patterns",
        help="A table of each transmit beam's gain over the angle. It stands for the whole transmit array.",
        name="transmit_patterns",
    )
    aod_deg = Parameter(
        "Start departure (deg)",
        "real",
        "The angle of departure at the start. The transmit array's broadside is 90.",
        unset="searched for",
        metavar="A",
    )
    transmit_acks = Parameter(
        "Transmit acknowledged",
        "bool",
        "Whether the far end returns each transmit beam that it got to the transmit_ack port. A beam that does not "
        "come back before its slot is then taken to be lost.",
        False,
    )

    # The tracker
    method = Parameter(
        "Method",
        "choice",
        "The filter. The paper's needs the pilot, the noise power, the start angle and the start gain.",
        "robust",
        choices=("robust", "paper"),
    )
    pilot = Parameter(
        "Pilot",
        "any",
        "The known samples that the transmitter sends in each slot.",
        unset="any narrowband waveform",
        metavar="FILE",
    )
    noise_power = Parameter(
        "Noise power",
        "real",
        "The noise variance per element and sample.",
        unset="estimated",
        low=1e-30,
        high=1e30,
        metavar="N0",
    )
    aoa_deg = Parameter(
        "Start angle (deg)",
        "real",
        "The angle of arrival at the start. A line's broadside is 90.",
        unset="searched for",
        metavar="A",
    )
    aoa_step_deg = Parameter(
        "Motion per slot (deg)",
        "real",
        "The standard deviation of the motion in one slot, or in 10 ms of a stream whose sample rate is known. For the "
        "default method it is only the first guess.",
        1.0,
        low=0,
        high=90,
        metavar="STEP",
    )
    gain = Parameter("Start gain", "any", "For the paper's method: the channel's complex gain at the start.")
    gain_step = Parameter(
        "Gain step",
        "real",
        "For the paper's method: the standard deviation per slot of the gain's real and imaginary part.",
        0.1,
        low=0,
        high=1e12,
    )
    num_particles = Parameter(
        "Particles",
        "int",
        "The filter's number of particles. More give a steadier estimate, and take more time.",
        1000,
        low=1,
        high=checks.MAX_PARTICLES,
        metavar="S",
    )
    adapt_beamwidth = Parameter(
        "Adapt beamwidth",
        "bool",
        "Whether edge elements are switched off to widen the beam. Otherwise the most that are allowed stay on.",
        True,
    )
    min_active = Parameter(
        "Fewest active",
        "int",
        "The fewest elements that stay on.",
        unset="a quarter of them and at least 2; with a transmit array 2; for the paper's method 1",
        **_ELEMENTS,
    )
    max_active = Parameter("Most active", "int", "The most elements that are on.", unset="all", **_ELEMENTS)
    fov_deg = Parameter(
        "Field of view (deg)",
        "any",
        "The lowest and the highest angle that the target can have.",
        unset="every angle that the array can measure",
    )
    elevation = Parameter("Track elevation", "bool", "Whether the elevation is tracked too.", unset="on a grid only")
    elevation_deg = Parameter(
        "Elevation (deg)",
        "real",
        "The elevation at the start. If it is not tracked, the one that is assumed.",
        unset="searched for, or else 0",
        low=-90,
        high=90,
        metavar="E",
    )
    nulls = Parameter(
        "Nulls",
        "bool",
        "On a digital array: stay on one of several transmitters, and null the others. The weights then have "
        "amplitudes.",
        False,
    )
    max_targets = Parameter(
        "Most targets",
        "int",
        "The most transmitters that are followed. It must be fewer than the elements.",
        **_ELEMENTS,
    )
    seed = Parameter("Seed", "any", "A whole number that makes the results repeatable.", metavar="N")
    max_message_rate_hz = Parameter(
        "Message rate (1/s)",
        "any",
        "The most beam messages per second, or None for one per slot. A steered array always gets the newest.",
        50.0,
    )
    record = Parameter(
        "Record to",
        "output",
        'Saves the slots and their beams as SigMF under this name, for "beamtrack track". A name that is taken gets a '
        "number.",
    )
    in_db = Parameter(
        "Readings in dB",
        "bool",
        "Whether the readings are in dB, from any reference. Otherwise they are linear, in any unit.",
        False,
    )
    power_floor = noise_power.but(
        help="The noise floor of the readings, linear, divided by the number of elements.", name="noise_power"
    )

    # Streams and slots
    slot_len = Parameter(
        "Slot length (snapshots)",
        "int",
        "The number of samples from each channel that make one slot. The tracker updates once per slot.",
        REQUIRED,
        low=1,
        high=checks.MAX_SLOT_SAMPLES,
        metavar="D",
    )
    stream_slot_len = slot_len.but(
        help="With a slot length, a pilot or a trigger, the block tracks on unfiltered slots, and selects no band.",
        default=None,
        unset="it filters the whole stream",
        name="slot_len",
    )
    num_streams = num_channels.but(help="The number of streams.", default=REQUIRED, unset="", name="num_channels")
    period = Parameter(
        "Period (samples)",
        "int",
        "The samples from one slot's start to the next. With a trigger it is the usual time between triggers.",
        unset="the slot length",
        low=1,
        metavar="N",
    )
    stream_period = period.but(
        help="The samples from one angle to the next.", unset="1024, or the slot length if that is more", name="period"
    )
    trigger_tag = Parameter(
        "Trigger tag",
        "text",
        "Start a slot at each tag of this name, such as a correlator's. A tag inside a slot is ignored.",
    )
    offset = Parameter(
        "Offset (samples)", "int", "The samples from the period's start, or from the trigger, to the slot.", 0, low=0
    )
    settle = Parameter(
        "Settling (samples)",
        "int",
        "A slot that starts fewer than so many samples after a change of beam_id counts as missed.",
        0,
        low=0,
    )
    link_period = Parameter(
        "Period (samples)", "int", "The samples from one slot's start to the next.", REQUIRED, low=1, name="period"
    )
    lead = Parameter(
        "Lead (samples)",
        "int",
        "A beam starts at least this many samples after the newest sample. It must cover the radio's buffers "
        "and the controller's delay.",
        unset="20 ms and 2048 samples if the sample rate is known, and at least one period",
        low=0,
    )
    switch_trigger = trigger_tag.but(
        help="The periods follow the tags of this name, and go on while none comes.", name="trigger_tag"
    )
    switch_offset = offset.but(
        help="The samples from a trigger, or from a period's start, to the change of beam.", name="offset"
    )
    bank = Parameter("GPIO bank", "text", "UHD's name for the pins' bank.", "FP0")
    pins = Parameter(
        "Pins",
        "any",
        "The pins of the beam's index, from the lowest bit on. With pulses: the reset pin, and then the step pin.",
        (0, 1, 2, 3, 4, 5),
    )
    latch_pin = Parameter("Latch pin", "int", "A pin whose rising edge takes the index over.", low=0, high=31)
    pulses = Parameter(
        "Pulses", "bool", "Count to the index with reset and step pulses, as a Sivers array takes.", False
    )
    num_beams = Parameter("Beams", "int", "With pulses: the size of the array's table.", 64, low=1, high=1024)
    pulse_s = Parameter(
        "Pulse width (s)", "real", "Of the latch's pulse, or of each step's.", 1e-6, high=1, **_POSITIVE
    )
    latency = Parameter(
        "Latency (samples)", "int", "The samples from a beam's arrival until it takes effect.", 0, low=0
    )
    tag_beam_id = Parameter("Tag beam_id", "bool", "Tag the sample at which each beam takes effect.", True)
    wait_s = Parameter(
        "Wait for a beam (s)",
        "real",
        "After each period, wait up to this long for the next beam. The loop's delay is then the same on any machine.",
        1.0,
        low=0,
    )
    flywheel = Parameter(
        "Flywheel",
        "bool",
        "Go on at the period while no trigger comes, so that the tracker can search for a signal that it has lost.",
        False,
    )
    sample_rate = Parameter(
        "Sample rate (Hz)",
        "real",
        "The samples per second. Give it behind a decimating filter, which leaves the radio's rate in the tags.",
        unset="from rx_rate tags",
        low=checks.SAMPLE_RATES[0],
        metavar="HZ",
    )
    vector_input = Parameter("Vector input", "bool", "Use one vector port instead of one port per stream.", False)
    reverse_elements = Parameter(
        "Reverse elements", "bool", "The first stream is the array's last element. This mirrors the angle.", False
    )
    conjugate = Parameter(
        "Conjugate", "bool", "The receiver's baseband is mirrored. This mirrors the angle too.", False
    )
    offset_hz = Parameter(
        "Offset (Hz)",
        "real",
        "The signal's distance from the centre frequency.",
        unset="that of the strongest signal",
        metavar="HZ",
    )
    bandwidth_hz = Parameter(
        "Bandwidth (Hz)", "real", "The signal's width.", unset="measured", metavar="HZ", **_POSITIVE
    )
    subcarrier_spacing_hz = Parameter(
        "Subcarrier spacing (Hz)", "real", "The SSB's: 15e3, 30e3 or 120e3.", 30e3, metavar="HZ", **_POSITIVE
    )
    ssb_offset_hz = offset_hz.but(
        help="From the stream's centre to the SSB's, to within two subcarriers.", default=0, unset="", name="offset_hz"
    )
    cell_id = Parameter(
        "Cell id", "int", "The physical cell id to follow.", unset="the strongest", low=0, high=1007, metavar="N"
    )
    remove_dc = Parameter("Remove DC", "bool", "Remove a steady value at 0 Hz as the receiver's DC offset.", True)

    # Front ends
    front_end = Parameter(
        "Front end",
        "choice",
        "Where the slots come from. The Phaser has 8 elements and a pitch of 0.014 m, and has been tested against an "
        "emulator only.",
        "simulator",
        choices=("simulator", "remote", "phaser"),
    )
    options = Parameter(
        "Options",
        "any",
        "A dict of that source block's keywords, such as {'scenario': 'pace'}, {'address': 'tcp://127.0.0.1:5556'} or "
        "{'phaser_uri': 'ip:phaser.local', 'sdr_uri': 'ip:phaser.local:50901'}. A simulator's may change while it "
        "runs.",
    )
    readings_of_power = Parameter(
        "Readings of power", "bool", "Use one reading of power for each slot, instead of its samples.", False
    )
    slot_rate_hz = Parameter("Slot rate (1/s)", "real", "The most slots per second.", unset="unlimited", **_POSITIVE)
    lockstep = Parameter(
        "Lockstep", "bool", "Whether each slot waits for a new beam. Otherwise the last beam stays.", True
    )

    # The simulator
    scenario = Parameter("Scenario", "choice", "The motion and the channel.", "paper", choices=SCENARIOS)
    simulated_noise = Parameter(
        "Noise power",
        "real",
        "The noise variance per element and sample. The whole array's SNR is the number of elements over this.",
        0.64,
        low=0,
        name="noise_power",
    )
    simulated_pilot = pilot.but(help="The waveform of each slot.", unset="constant, with an energy of 1", name="pilot")
    step_deg = Parameter("Walk step (deg)", "real", "The standard deviation per slot of a random walk.", 1.0, low=0)
    blocked = Parameter("Blocked", "any", "Blocks the direct path while it is true.", False)
    path_deg = Parameter(
        "Trajectory file", "file", "A table with each slot's angle, which replaces the scenario's motion."
    )
    num_slots = Parameter("Slots", "int", "The run ends after this many slots.", unset="endless", low=1, metavar="K")

    # A remote array, and the ZeroMQ sink
    array_address = Parameter("Address", "text", "The server's address.", "tcp://127.0.0.1:5556", name="address")
    beam_address = Parameter(
        "Address", "text", "Where to bind. A port alone means 127.0.0.1.", "tcp://127.0.0.1:5555", name="address"
    )
    timeout_s = Parameter(
        "Timeout (s)", "real", "A slot that takes longer counts as missed.", 0.2, high=10, **_POSITIVE
    )
    server_key_file = Parameter(
        "Server public key", "file", 'The file server.key from "beamtrack keys". Use keys off loopback.'
    )
    secret_key_file = Parameter("Own secret key", "file", 'The file client.key_secret from "beamtrack keys".')

    # The Phaser
    phaser_uri = Parameter(
        "Phaser URI", "text", "The libiio URI of the Raspberry Pi, such as ip:phaser.local.", REQUIRED
    )
    sdr_uri = Parameter("Pluto URI", "text", "The libiio URI of the Pluto, such as ip:phaser.local:50901.", REQUIRED)
    phaser_slot_len = slot_len.but(
        help="Each buffer of 4096 samples is narrowed to this many snapshots of the tone.",
        default=16,
        high=4096,
        name="slot_len",
    )
    tone_hz = frequency_hz.but(
        help="Where to listen first. If the tone is not there, the band is swept.",
        unset="the calibration's, or 10.525 GHz",
        low=8e9,
        high=12e9,
        name="frequency_hz",
    )
    rx_gain_db = Parameter("Pluto gain (dB)", "real", "The Pluto's receive gain.", 20.0, low=-3, high=70)
    calibration_folder = Parameter(
        "Calibration folder",
        "text",
        "The folder with the *_val.pkl files of Analog Devices' scripts. They are read as numbers only, and no code "
        "in them runs.",
    )
    phaser_reversed = reverse_elements.but(
        help="Element 0 is the board's 8 instead of its 1. This mirrors the angle.", name="reverse_elements"
    )
    phaser_conjugate = conjugate.but(help="Undo the mirroring of the high-side LO.", default=True, name="conjugate")
    # ADI's calibration waits this long, for a quirk of the ADAR1000.
    gain_settling_s = Parameter(
        "Gain settling (s)", "real", "The wait after an element is switched on or off.", 1.0, low=0, high=5
    )

    # The KrakenSDR
    kraken_address = Parameter(
        "Address",
        "text",
        'The host that runs the firmware. For "beamtrack emulate-kraken" it is 127.0.0.1.',
        REQUIRED,
        name="address",
    )
    kraken_channels = num_channels.but(
        help="As in the firmware's configuration.", default=5, unset="", high=32, name="num_channels"
    )
    tuning_hz = frequency_hz.but(
        help="The centre frequency.", unset="the firmware's", low=24e6, high=1766e6, name="frequency_hz"
    )
    gain_db = Parameter(
        "Gain (dB)",
        "real",
        "The gain of every channel. The tuner's nearest step is taken.",
        unset="the firmware's",
        low=0,
        high=50,
    )
    data_port = Parameter(
        "Data port", "int", "The firmware's port for samples.", 5000, low=1, high=65535, metavar="PORT"
    )
    control_port = Parameter(
        "Control port", "int", "The firmware's port for commands.", 5001, low=1, high=65535, metavar="PORT"
    )

    # Bearings in the field
    heading_deg = Parameter(
        "Heading (deg)",
        "real",
        "The compass direction of the array's +x axis, clockwise from true north. A pose message replaces it.",
        unset="unknown",
        metavar="DEGREES",
    )
    lat = Parameter("Latitude (deg)", "real", "The station's latitude.", unset="unknown", low=-90, high=90)
    lon = Parameter("Longitude (deg)", "real", "The station's longitude.", unset="unknown", low=-360, high=360)
    channels_hz = Parameter(
        "Channels (Hz)",
        "any",
        "The frequencies to watch, or their offsets from the carrier.",
        unset="find the signals",
        metavar="HZ",
    )
    channel_hz = Parameter(
        "Channel width (Hz)",
        "real",
        "The width of one channel. A wider signal that the monitor finds itself takes several.",
        12500.0,
        name="bandwidth_hz",
        **_POSITIVE,
    )
    squelch_db = Parameter(
        "Squelch (dB)",
        "real",
        "The least SNR of one antenna over a channel's whole width. A narrow signal is found far below 0 dB.",
        unset="as low as the noise allows",
        low=-60,
        high=150,
        metavar="DB",
    )
    decimation = Parameter(
        "Decimation",
        "int",
        "The sample rate over that of a channel's stream.",
        unset="about twice the channel's width is left",
        low=1,
        high=1 << 14,
    )
    log_file = Parameter("Log file", "output", "A CSV file to which each transmission is added.", unset="no log")
    station = Parameter("Station", "text", "The station's name, for each row of the log.", metavar="NAME")
    server_station = station.but(help="The name under which the bearings appear.", default="beamtrack", name="station")
    served_hz = Parameter(
        "Frequency (Hz)", "real", "The one that doa.xml serves.", unset="the first that is heard", name="frequency_hz"
    )
    http_address = Parameter(
        "Address", "text", "Where to bind. A port alone means 127.0.0.1.", "127.0.0.1:8081", name="address"
    )
    gpsd_address = Parameter("Address", "text", "gpsd's host, or host:port.", REQUIRED, name="address")

    # The live view
    compass = Parameter(
        "Compass",
        "bool",
        "Show a direction finder's face: the spectrum over the angle, with north or else forward (+x) at the top.",
        False,
    )


def check_fields(instance: Any) -> None:
    """Check each field of a frozen dataclass that is in the table, from its ``__post_init__``."""
    for field in dataclasses.fields(instance):
        if parameter := vars(P).get(field.name):
            checks.assign(instance, **{field.name: parameter.check(getattr(instance, field.name))})


def documented(kind: Documented) -> Documented:
    """End a class's docstring with the help of each of its arguments that is in the table."""
    names = inspect.signature(kind).parameters  # type: ignore[arg-type]
    lines = [f"{name}: {vars(P)[name].explanation}" for name in names if name in vars(P)]
    wrapped = (textwrap.fill(line, 112, initial_indent=" " * 8, subsequent_indent=" " * 12) for line in lines)
    kind.__doc__ = "\n".join([(kind.__doc__ or "").rstrip(), *wrapped])
    return kind
