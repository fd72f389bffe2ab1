"""The fields and the rules that several blocks share in GRC."""

import dataclasses
from typing import Any

from gnuradio.beamtrack.parameters import P, Parameter


@dataclasses.dataclass(frozen=True)
class Field:
    """A parameter in one block's dialog."""

    parameter: Parameter
    place: str = "main"  # "main" also shows on the canvas, "rare" only once it is set, and "advanced" on that tab
    default: Any = None  # in GRC, if that is not the parameter's own
    shown: str = ""  # a condition on the other fields
    code: str | None = None  # the argument, if it is not the field's value; "" for a field that is no argument
    options: tuple[tuple[str, str], ...] = ()  # values to pick from, with their labels


@dataclasses.dataclass(frozen=True)
class Block:
    """A port is (label, dtype or "message", help, further keys). A rule is (what it demands, its condition)."""

    name: str
    label: str
    summary: str
    fields: list[Field]
    inputs: list[tuple[str, str, str, dict[str, Any]]]
    outputs: list[tuple[str, str, str, dict[str, Any]]]
    rules: list[tuple[str, str]] = dataclasses.field(default_factory=list)
    setters: str = ""
    throttles: bool = False
    is_widget: bool = False


def rare(*parameters: Parameter, shown: str = "") -> list[Field]:
    return [Field(parameter, "rare", shown=shown) for parameter in parameters]


def advanced(*parameters: Parameter, shown: str = "") -> list[Field]:
    return [Field(parameter, "advanced", shown=shown) for parameter in parameters]


# The shape is picked from a list, which fills in the text that the library takes. That text may also be typed.
IS_LINE, IS_ROUND = "shape.strip().lower() in ('', 'line')", "shape in ('circle', 'kraken')"
IS_REGULAR = f"({IS_LINE} or shape.strip().lower().startswith('grid'))"
IS_TYPED_ROUND = "shape.lower().replace(' ', '').startswith(('circle:', 'kraken:'))"
IS_IN_METRES = (
    f"(pitch_m is not None if {IS_REGULAR} else radius_unit == 'm' if {IS_ROUND} else "
    f"shape.strip().lower().endswith('m') if {IS_TYPED_ROUND} else True)"
)
TABLE_CODE = "% elif shape() == 'table':\n${positions_file}\\\n"
SHAPE_CODE = """\\
% if shape() == 'grid':
"grid:%dx%d" % (${columns}, (${num_elements}) // (${columns}))\\
% elif shape() in ('circle', 'kraken'):
"${shape()}:%.12f${'m' if str(radius_unit) == 'm' else ''}" % (${radius})\\
% elif shape() == 'table':
${positions_file}\\
% else:
${shape}\\
% endif
"""


def geometry(has_metres: bool = True) -> list[Field]:
    options = [("", "Line"), ("'grid'", "Grid"), ("'circle'", "Circle"), ("'kraken'", "KrakenSDR circle")]
    options += [("'table'", "Table of positions")] * has_metres
    shape = P.shape.but(help="Pick one from the list. Text such as grid:8x4, circle:0.35 or kraken:0.17m works too.")
    columns = Parameter("Columns", "int", "A grid's elements along x. Its rows are along z.", 2, name="columns")
    radius = Parameter("Radius", "real", "A circle's radius. Element 0 lies on +x.", 0.35, name="radius")
    unit = Parameter("Radius unit", "choice", "Metres need the frequency.", "wavelengths", name="radius_unit")
    table = Parameter("Positions file", "file", "A table with the columns x_m, y_m and z_m.", name="positions_file")
    fields = [
        Field(
            shape.but(unset=""),
            code=SHAPE_CODE if has_metres else SHAPE_CODE.replace(TABLE_CODE, ""),
            options=tuple(options),
        ),
        Field(columns, shown="shape == 'grid'", code=""),
        Field(radius, shown=IS_ROUND, code=""),
        Field(
            unit,
            shown=IS_ROUND if has_metres else "False",
            code="",
            options=(("wavelengths", "Wavelengths"), ("m", "Metres")),
        ),
    ]
    if not has_metres:
        return [*fields, Field(P.spacing, shown=IS_REGULAR)]
    return [
        *fields,
        Field(table, shown="shape == 'table'", code=""),
        Field(P.spacing, shown=f"{IS_REGULAR} and pitch_m is None"),
        Field(P.pitch_m, "rare", shown=f"{IS_REGULAR} or pitch_m is not None"),
        Field(P.frequency_hz, shown=f"{IS_IN_METRES} or frequency_hz is not None"),
    ]


_WAVELENGTHS = "(frequency_hz / 299792458 if radius_unit == 'm' else 1)"
SHAPE_RULES = [
    ("Columns must divide Elements", "shape != 'grid' or (columns >= 2 and num_elements % columns == 0)"),
    (
        "The grid must have as many elements as Elements",
        "not shape.startswith('grid:') or '×' in shape or "
        "int(shape[5:].lower().split('x')[0]) * int(shape.lower().split('x')[1]) == num_elements",
    ),
    ("A circle needs three elements", f"not ({IS_ROUND} or {IS_TYPED_ROUND}) or num_elements >= 3"),
]
SIMULATED_SHAPE_RULES = [
    *SHAPE_RULES,
    ("The simulator needs a shape in wavelengths", f"not {IS_IN_METRES.replace('pitch_m is not None', 'False')}"),
    ("Radius must be 0.075 to 32 wavelengths", f"not {IS_ROUND} or 0.075 <= radius <= 32"),
]
GEOMETRY_RULES = [
    *SHAPE_RULES,
    ("A size in metres, or a table of positions, needs Frequency", f"frequency_hz is not None or not {IS_IN_METRES}"),
    ("A table needs Positions file", "shape != 'table' or positions_file"),
    (
        "Radius must be 0.075 to 32 wavelengths",
        f"not {IS_ROUND} or (radius_unit == 'm' and not frequency_hz) or 0.075 <= radius * {_WAVELENGTHS} <= 32",
    ),
    (
        "Pitch is in metres and Frequency in Hz",
        f"not (pitch_m and frequency_hz and {IS_REGULAR}) or 0.02 <= pitch_m * frequency_hz / 299792458 <= 100",
    ),
    ("A line cannot see elevation", f"not ({IS_LINE} and (elevation or elevation_deg))"),
    (
        "Field of view is (low, high), and within 0 to 180 on a line",
        f"fov_deg is None or (len(fov_deg) == 2 and (0 <= fov_deg[0] < fov_deg[1] <= 180 or not {IS_LINE}))",
    ),
]
CHANNEL_RULES = [("Channels must divide Elements", "num_channels >= 0 and num_elements % (num_channels or 1) == 0")]
STEP_RULES = [
    (
        "Phase step must divide 360",
        "not phase_step_deg or abs(360 / phase_step_deg - round(360 / phase_step_deg)) <= 1e-3",
    )
]
BEAM_RULES = [
    ("Fewest active <= Most active <= Elements", "(min_active or 1) <= (max_active or num_elements) <= num_elements"),
    (
        "Start angle must lie in the field of view",
        f"aoa_deg is None or not {IS_LINE} or (fov_deg or (0, 180))[0] <= aoa_deg <= (fov_deg or (0, 180))[-1]",
    ),
]
PILOT_RULES = [
    ("Pilot must have Slot length samples", "pilot is None or isinstance(pilot, str) or len(pilot) == (slot_len or 64)")
]
IS_PAPER = "'paper' in method"
PAPER_RULES = [
    (
        "The method of the paper needs Pilot, Noise power, Start angle and Start gain",
        f"not {IS_PAPER} or not (pilot is None or noise_power is None or aoa_deg is None or gain is None)",
    ),
    ("The method of the paper needs a line and no codebook", f"not {IS_PAPER} or ({IS_LINE} and not codebook)"),
]
PERIOD_RULES = [("Period must be at least the slot length", "period is None or period >= (slot_len or 64)")]
FRAMING_RULES = [
    *PERIOD_RULES,
    ("Offset and the slot must fit in the period", "period is None or not offset or offset + slot_len <= period"),
    ("Flywheel needs the period", "period is not None or not (flywheel and trigger_tag)"),
]
BAND_RULES = [
    (
        "Offset and Bandwidth select from a stream, so they go with no slot length and no trigger",
        "(offset_hz is None and bandwidth_hz is None) or (slot_len is None and not trigger_tag)",
    ),
    ("Offset counts from the centre frequency", "not (offset_hz and sample_rate) or abs(offset_hz) <= sample_rate / 2"),
]

CHANNELS = Field(
    P.num_channels.but(help=f"{P.num_channels.help} In GRC, 0 is one for each element.", unset="", low=0),
    default=0,
    code="${num_channels} or None",
)
SIZES = [Field(P.receive_elements, default=64), Field(P.slot_len, default=5), CHANNELS]
ELEVATION = [
    *rare(P.elevation, shown=f"not {IS_LINE} or elevation"),
    *advanced(P.elevation_deg, shown=f"not {IS_LINE} or elevation_deg"),
]
CALIBRATION = rare(P.calibration, P.calibration_output)
POSE = advanced(P.heading_deg, P.lat, P.lon)
SEARCH = [*advanced(P.aoa_step_deg, P.fov_deg, P.num_particles, P.max_message_rate_hz, P.seed), *POSE]
BEAMWIDTH = advanced(P.adapt_beamwidth, P.min_active, P.max_active)
STEERING = [*advanced(P.phase_step_deg), *rare(P.codebook, P.patterns, P.aoa_deg), *BEAMWIDTH]
HAS_FAR_END = "transmit_elements is not None"
SIMULATED_FAR_END = [
    *rare(P.transmit_elements),
    *advanced(P.transmit_spacing, P.transmit_phase_step_deg, shown=HAS_FAR_END),
]
FAR_END = [
    *SIMULATED_FAR_END,
    *rare(P.transmit_codebook, P.transmit_calibration, shown=HAS_FAR_END),
    *rare(P.transmit_patterns),
    *rare(P.aod_deg, shown=f"{HAS_FAR_END} or transmit_patterns"),
]
FAR_END_RULES = [
    ("One element needs a transmit array", f"num_elements > 1 or {HAS_FAR_END} or transmit_patterns"),
    ("With a transmit array, Shape must be a line", f"{IS_LINE} or not ({HAS_FAR_END} or transmit_patterns)"),
    (
        "Start departure and Transmit codebook need a transmit array",
        f"{HAS_FAR_END} or transmit_patterns or (aod_deg is None and not transmit_codebook)",
    ),
]
ACKS = advanced(P.transmit_acks, shown=f"{HAS_FAR_END} or transmit_patterns")
# GNU Radio lets no port stay open below one that is connected, so the block's own code ends these two.
BEAM_PORTS = Field(
    Parameter(
        "Weights and mask",
        "bool",
        "Whether these two are outputs. Without them they need no Null Sinks.",
        True,
        name="beam_ports",
    ),
    "rare",
    code="",
)
TRACKER = [
    BEAM_PORTS,
    *geometry(),
    *ELEVATION,
    *CALIBRATION,
    *rare(P.pilot),
    *STEERING,
    *advanced(P.noise_power, P.method),
    *advanced(P.gain, P.gain_step, shown=IS_PAPER),
    *SEARCH,
    *FAR_END,
    *rare(P.record),
]
TRACKER_RULES = [*FAR_END_RULES, *CHANNEL_RULES, *GEOMETRY_RULES, *STEP_RULES, *BEAM_RULES, *PAPER_RULES]
TRACKER_SETTERS = "aoa_step_deg adapt_beamwidth noise_power"
WIRING = advanced(P.vector_input, P.reverse_elements, P.conjugate)
FRAMING = [Field(P.slot_len, default=5), Field(P.period), *rare(P.trigger_tag, P.sample_rate), *WIRING]
FRAMING += rare(P.offset, P.flywheel)


def receiver_geometry() -> list[Field]:
    spacing = "${spacing if pitch_m() is None else None}"
    fields = (dataclasses.replace(each, code=spacing) if each.parameter is P.spacing else each for each in geometry())
    return [*fields, *ELEVATION]


def beamformer(offset_hz: Parameter) -> list[Field]:
    return [
        *receiver_geometry(),
        *map(Field, (P.sample_rate, offset_hz, P.bandwidth_hz)),
        *CALIBRATION,
        *advanced(P.remove_dc, P.stream_slot_len, P.stream_period, P.trigger_tag),
        *WIRING,
        *advanced(P.noise_power),
        *SEARCH,
    ]
