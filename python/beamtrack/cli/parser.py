"""The commands and their options. One that is left out takes the library's default."""

import argparse
import ast
import re
from typing import Any

from .. import __version__
from ..parameters import REQUIRED, P, Parameter

SCENARIOS = ", ".join(P.scenario.choices)


def _option(parser: Any, parameter: Parameter, **more: Any) -> None:
    """Add the option for one of the table's parameters. Its value is None unless it is given, or has a ``default``."""
    default = more.get("default", parameter.default)
    shown = parameter.unset if default is None or default is REQUIRED else default
    more["help"] = f"{parameter.help} Default: {shown}." if shown and parameter.kind != "bool" else parameter.help
    if parameter.kind == "bool":
        more |= {"action": "store_true", "default": parameter.default}
    else:
        more = {"type": {"int": int, "real": float}.get(parameter.kind), "metavar": parameter.metavar} | more
    parser.add_argument(f"--{parameter.name.replace('_', '-')}", **more)


def _options(parser: Any, *parameters: Parameter) -> None:
    for parameter in parameters:
        _option(parser, parameter)


_SEED, _FILE_PILOT = P.seed.but(kind="int"), P.pilot.but(help="A CSV or .npy file with the known samples of a slot.")
_ELEMENTS = P.num_elements.but(unset="64; for air, 4")
_FIRST_SEED = _SEED.but(help="The seed of the first run.")
TRACKER_OPTIONS: tuple[Parameter, ...] = (
    P.elevation,
    P.elevation_deg,
    P.max_targets,
    P.nulls,
    P.aoa_deg,
    P.aoa_step_deg,
    P.fov_deg,
)
TRACKER_OPTIONS += (P.noise_power, P.num_particles, P.min_active, P.max_active)
_SPAN: dict[str, Any] = {"type": float, "nargs": 2, "metavar": ("LOW", "HIGH")}


def _part(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} must be NAME=VALUE")
    try:
        return name.replace("-", "_"), ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name.replace("-", "_"), value


def _numbers(text: str) -> list[int]:
    ranges = [re.fullmatch(r"\s*(\d{1,4})(?:-(\d{1,4}))?\s*", part) for part in text.split(",")]
    if not all(match and int(match[1]) <= int(match[2] or match[1]) for match in ranges):
        raise argparse.ArgumentTypeError(f"{text!r} must be a list of numbers such as 0,1,3 or 1-4")
    return [number for match in ranges if match for number in range(int(match[1]), int(match[2] or match[1]) + 1)]


def _layout(text: str) -> str:
    if not re.fullmatch(r"interleaved|planar|\d{1,12}", text):
        raise argparse.ArgumentTypeError(f"{text!r} must be interleaved, planar or the length of a buffer")
    return text


def _recording_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        nargs="+",
        metavar="RECORDING",
        help="SigMF (meta, data, stem, collection or archive), .npy or raw IQ; one file per channel; or .iqf frames",
    )
    group = parser.add_argument_group("about the recording (these override its metadata)")
    add = group.add_argument
    _option(group, P.num_elements.but(help="The number of channels in a raw file."))
    add("--datatype", help="As in SigMF: cf32_le, ci16_le, cu8 and so on. Default for raw files: cf32_le.")
    add(
        "--layout",
        type=_layout,
        help="interleaved; planar, for one whole channel after another; or the samples in each channel's buffer, if "
        "those follow in turn. Default: detected from the samples.",
    )
    add("--header-bytes", type=int, default=0, metavar="N", help="Skip so many bytes at the start of a raw file.")
    add("--channel-axis", type=int, metavar="N", help="The axis of a .npy file that has the channels, counted from 0.")
    add(
        "--channels",
        type=_numbers,
        metavar="LIST",
        help="Use only these channels, in this order, such as 0,1,3 or 1-4.",
    )
    _option(group, P.sample_rate.but(help="The samples per second of each channel.", unset=""))
    _options(
        group,
        P.spacing.but(default=None),
        P.pitch_m,
        P.shape.but(unset=""),
        P.frequency_hz,
        P.reverse_elements,
        P.conjugate,
    )
    group = parser.add_argument_group("the signal, in a recording without slots")
    _options(group, P.offset_hz, P.bandwidth_hz)
    group.add_argument("--keep-dc", action="store_true", help="Keep a steady value at 0 Hz, and treat it as a signal.")


def _set_option(parser: argparse.ArgumentParser) -> None:
    text = "Change a part of the scenario, such as noise_power=0.1 or path_deg=angles.csv. It may be repeated."
    parser.add_argument("--set", type=_part, action="append", default=[], metavar="NAME=VALUE", help=text)


def _scenario_options(parser: argparse.ArgumentParser) -> None:
    _options(parser, _ELEMENTS, P.shape)
    _option(parser, P.spacing, default=P.spacing.default)
    _option(parser, P.scenario.but(help=f"One of {SCENARIOS}."), default=P.scenario.default)
    _set_option(parser)
    _option(parser, P.slot_len.but(unset="5; for air, 1024"))
    _option(parser, P.simulated_pilot.but(help="A CSV or .npy file with the waveform of each slot."))
    _option(parser, _SEED, default=0)


def _track(parser: argparse.ArgumentParser) -> None:
    _recording_options(parser)
    add = parser.add_argument
    _option(parser, P.slot_len.but(unset="the pilot's or the recording's; without either, it is a stream"))
    _options(parser, P.stream_period.but(unset="the slot length, or 64"), P.calibration)
    add("--csv", metavar="FILE", help="Write one row per slot. - is standard output.")
    add("--plot", metavar="FILE", help="Draw the track, as .png, .pdf or .svg.")
    add("--truth", metavar="FILE", help="A table of the true angle per slot. The error is then printed.")
    add("--bearing", action="store_true", help="Also give the compass bearing, which runs clockwise from +x.")
    group = parser.add_argument_group("true bearings")
    pose = group.add_mutually_exclusive_group()
    pose.add_argument("--pose", metavar="FILE", help="The heading and the place over time, as a table, GPX or NMEA.")
    _option(pose, P.heading_deg.but(help="The compass direction of the array's +x axis.", unset="the recording's"))
    _options(group, P.lat.but(unset=""), P.lon.but(unset=""))
    group.add_argument("--start-utc", metavar="TIME", help="When the recording starts, such as 2026-05-01T12:00:00Z.")
    group = parser.add_argument_group("a busy band, with channels as wide as --bandwidth-hz or else 12.5 kHz")
    group.add_argument("--transmissions", metavar="FILE", help="Add one row for each transmission to this log.")
    _option(group, P.channels_hz, type=float, nargs="+")
    _options(group, P.squelch_db, P.station)
    group = parser.add_argument_group("a 5G cell, whose SSB lies at --offset-hz or else at the centre")
    group.add_argument("--ssb", action="store_true", help="Find the cells, and track one by its SS/PBCH blocks.")
    _options(group, P.subcarrier_spacing_hz, P.cell_id)
    group = parser.add_argument_group("the tracker")
    for parameter in TRACKER_OPTIONS:
        _option(group, parameter, **(_SPAN if parameter is P.fov_deg else {}))
    _option(group, _FILE_PILOT)
    _option(group, _SEED.but(unset="a recorded run's, or else 0"))


def _compare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--scenario",
        nargs="+",
        metavar="NAME",
        help=f"Any of {SCENARIOS}; a table of ray-traced paths; or FILE.py:NAME for a Scenario of yours. "
        "Default: the first six.",
    )
    add(
        "--method",
        nargs="+",
        metavar="NAME",
        help="Any of robust, best-fixed, paper, paper-fixed, kalman, sweeping, climbing, music, nr and oracle; "
        "or FILE.py:NAME for a function of yours that takes (array, seed) and returns a tracker. "
        "On air: robust, robust-told and sliding-music. With several transmitters: multi, multi-music and nulls. "
        "Default: all, but nr and oracle only where there are reflections or blockages.",
    )
    _options(parser, _ELEMENTS, P.shape)
    _option(parser, P.num_channels.but(unset="1, 2 and one for each element"), nargs="+")
    _option(parser, P.spacing, default=P.spacing.default)
    _options(parser, P.phase_step_deg, P.codebook, P.patterns, P.slot_len.but(unset="5; for air, 1024"))
    _options(parser, P.transmit_elements.but(unset="32 for pair, and else it does not steer"), P.transmit_codebook)
    _set_option(parser)
    add(
        "--runs",
        type=int,
        metavar="N",
        help="The runs of each method. Default: from 300 for the short scenarios down to 4 for air.",
    )
    add("--num-slots", type=int, metavar="N", help="The slots in each run. Default: the scenario's own.")
    _option(parser, _FIRST_SEED, default=100_000)
    add("--jobs", type=int, metavar="N", help="The number of processes. Default: one for each core.")
    add(
        "--output-dir",
        default=".",
        metavar="FOLDER",
        help="Where the CSV and the plots go. Default: the current folder.",
    )


JOBS = {
    "try it": "demo simulate compare replay",
    "recordings and direction finding": "track calibrate locate",
    "phased arrays": "codebook calibrate-over-the-air serve keys",
    "emulators": "emulate-phaser emulate-kraken",
    "set-up": "doctor precompile",
}


def build_parser() -> argparse.ArgumentParser:
    """Describe the command line."""
    parser = argparse.ArgumentParser(
        prog="beamtrack",
        description="Keep an antenna array's beam on a moving transmitter.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"gr-beamtrack {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND", help="One of those below.")
    summaries = {}

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        # Abbreviations would stop working as soon as another option began the same way.
        own = commands.add_parser(name, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False)
        summaries[name] = summary
        own._negative_number_matcher = re.compile(r"-\.?\d")  # before Python 3.13, -450e3 passes for an option
        return own

    def output(parser: argparse.ArgumentParser, flag: str, default: str, metavar: str = "FILE") -> None:
        parser.add_argument(flag, default=default, metavar=metavar, help="Where to write. Default: %(default)s.")

    demo = command("demo", "run an adaptive beam against fixed ones in a flowgraph, and draw it")
    output(demo, "--plot", "beamtrack-demo.png")
    _option(demo, _FIRST_SEED, default=100_000)

    _track(command("track", "follow a transmitter through a recording"))

    calibrate = command("calibrate", "measure the elements' gains and phases from a source at known angles")
    _recording_options(calibrate)
    source = calibrate.add_mutually_exclusive_group(required=True)
    _option(source, P.aoa_deg.but(help="The source's angle. 90 is a line's broadside, or a splitter.", unset=""))
    source.add_argument(
        "--truth", metavar="TABLE", help="Each slot's angle, as on a turntable. This measures the whole response."
    )
    _option(calibrate, P.elevation_deg.but(help="The source's elevation. A flat array's splitter is 90."), default=0.0)
    _option(calibrate, P.slot_len.but(unset="the recording's; without one, it is a stream"))
    calibrate.add_argument("--output", required=True, metavar="FILE", help="The calibration, as JSON.")

    probe = command("calibrate-over-the-air", "calibrate an analog or hybrid array, through its server")
    _option(probe, P.array_address)
    _option(probe, P.num_elements, required=True)
    _option(probe, P.num_channels.but(unset=""), default=1)
    _option(probe, P.slot_len.but(help="The snapshots in each of the server's slots.", unset=""), default=5)
    _option(probe, P.spacing, default=P.spacing.default)
    _option(probe, P.aoa_deg.but(help="The source's angle.", unset=""), default=90.0)
    _option(probe, P.elevation_deg.but(help="The source's elevation.", unset=""), default=0.0)
    _option(probe, P.timeout_s, default=P.timeout_s.default)
    _options(
        probe, P.shape, P.frequency_hz, P.phase_step_deg, P.readings_of_power, P.server_key_file, P.secret_key_file
    )
    probe.add_argument("--output", required=True, metavar="FILE", help="The calibration, as JSON.")

    simulate = command("simulate", "write a digital array's scenario as SigMF, with its true angles")
    output(simulate, "--output", "beamtrack-simulation", "STEM")
    _scenario_options(simulate)
    _option(simulate, P.num_slots.but(unset="the length of path_deg, or the scenario's own"))
    _option(simulate, P.sample_rate.but(help="The sample rate in the metadata."), default=1e6)
    _option(simulate, P.frequency_hz, default=2.4e9)

    add = command("locate", "find each transmitter's position from tables of true bearings").add_argument
    add(
        "table", nargs="+", metavar="TABLE", help="Tables with true_bearing_deg, and lat and lon or east_m and north_m."
    )
    add("--csv", metavar="FILE", help="Write one row per transmitter. - is standard output.")
    add("--geojson", metavar="FILE", help="Write the positions and their 95%% ellipses for a map.")
    add("--plot", metavar="FILE", help="Draw the route, the bearings and the ellipses, as .png, .pdf or .svg.")

    _compare(command("compare", "score the methods on the scenarios, and redraw the paper's figures"))

    replay = command("replay", "play a table of measured beam sweeps in closed loop")
    add = replay.add_argument
    add("table", metavar="TABLE", help="One row per sweep, with each beam's power in power_0, power_1 and so on.")
    beams = replay.add_mutually_exclusive_group(required=True)
    _option(beams, P.codebook.but(help="The weights of those beams, in their order."))
    _option(beams, P.patterns.but(help="The measured gain of each of those beams over the angle."))
    _option(replay, P.spacing, default=P.spacing.default)
    add("--db", action="store_true", help="The powers are in dB. Default: only if the table says so.")
    _option(replay, P.power_floor)
    add(
        "--readings",
        type=int,
        default=2,
        metavar="N",
        help="How many beams the tracker may read in each sweep. Default: %(default)s.",
    )
    output(replay, "--plot", "beamtrack-replay.png")
    _option(replay, _SEED, default=0)

    codebook = command("codebook", "write a multi-width codebook for an array that preloads one")
    add = codebook.add_argument
    add("--output", required=True, metavar="FILE", help="A CSV or .npy file.")
    _options(codebook, P.num_elements.but(unset="64"), P.shape)
    _option(codebook, P.spacing, default=P.spacing.default)
    add(
        "--widths",
        type=int,
        nargs="+",
        metavar="N",
        help="The numbers of active elements. Default: all, half and a quarter.",
    )
    add(
        "--overlap",
        type=float,
        default=2.0,
        help="The number of beams between a beam's peak and its first null. Default: %(default)g.",
    )
    _option(codebook, P.fov_deg, **_SPAN)
    _options(codebook, P.phase_step_deg, P.calibration)

    serve = command("serve", "serve a simulated array to a remote_array_source")
    _option(serve, P.array_address)
    _scenario_options(serve)
    _options(serve, P.num_channels, P.readings_of_power, P.transmit_elements)
    serve.add_argument("--secret-key-file", metavar="FILE", help="The server's secret key, from `beamtrack keys`.")
    serve.add_argument("--client-key-file", metavar="FILE", help="The client's public key.")

    command("keys", "make CURVE keys for a remote array").add_argument("folder", metavar="FOLDER")

    add = command("emulate-phaser", "run an emulated Phaser on 127.0.0.1").add_argument
    add("--phaser-port", type=int, default=30431, metavar="PORT", help="Default: %(default)s.")
    add("--sdr-port", type=int, default=50901, metavar="PORT", help="Default: %(default)s.")
    add(
        "--frequency-hz",
        type=float,
        default=10.525e9,
        metavar="HZ",
        help="The source's frequency. Default: %(default)g.",
    )

    kraken = command("emulate-kraken", "run an emulated KrakenSDR on 127.0.0.1")
    for port in (P.data_port, P.control_port):
        _option(kraken, port, default=port.default)
    kraken.add_argument(
        "--drive", action="store_true", help="Ride in a car among keyed stations, and emulate gpsd too."
    )
    kraken.add_argument("--gpsd-port", type=int, default=2948, metavar="PORT", help="Default: %(default)s.")

    command("precompile", "compile the kernels now, so that the first tracker starts at once")

    command("doctor", "check the installation, and print the fix for each problem")
    parser.epilog = "\n\n".join(
        "\n".join([f"{job}:", *(f"  {name:24}{summaries[name]}" for name in names.split())])
        for job, names in JOBS.items()
    )
    return parser
