"""The commands and their options. One that is left out takes the library's default."""

import argparse
import ast
import re
from typing import Any

from .. import __version__

SCENARIOS = "paper, radio, blockage, jump, cold, drive-by, pace, slow, panel, air, crossing or jammer"


SHAPES = "grid:8x4, circle:0.35 (a radius in wavelengths), circle:0.17m, kraken:0.17m, or a table of x_m, y_m and z_m"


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


def _recording_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        nargs="+",
        metavar="RECORDING",
        help="SigMF (meta, data, stem, collection or archive), .npy or raw IQ; one file per channel; or .iqf frames",
    )
    add = parser.add_argument_group("about the recording (each replaces what it says itself)").add_argument
    add("--num-elements", type=int, metavar="M", help="channels in a raw file")
    add("--datatype", help="as in SigMF: cf32_le (default), ci16_le, cu8, ...")
    add(
        "--layout",
        choices=("interleaved", "planar"),
        help="planar is one channel after another; default: as the samples show",
    )
    add("--channel-axis", type=int, metavar="N", help="the axis of a .npy file that has the channels, counted from 0")
    add(
        "--channels", type=_numbers, metavar="LIST", help="use only these channels, in this order, such as 0,1,3 or 1-4"
    )
    add("--sample-rate", type=float, metavar="HZ", help="snapshots per second")
    add("--spacing", type=float, help="between elements, in wavelengths")
    add("--pitch-m", type=float, metavar="METRES", help="between elements, in metres")
    add("--shape", help=SHAPES)
    add("--frequency-hz", type=float, metavar="HZ", help="of the carrier")
    add("--reverse-elements", action="store_true", help="the first channel is the last element")
    add("--conjugate", action="store_true", help="the receiver's baseband is mirrored")
    add = parser.add_argument_group("the signal, in a recording without slots (default: the strongest)").add_argument
    add("--offset-hz", type=float, metavar="HZ", help="its distance from the centre frequency")
    add("--bandwidth-hz", type=float, metavar="HZ", help="its width")
    add("--keep-dc", action="store_true", help="a steady value at 0 Hz is signal, and not the receiver's offset")


def _spacing_option(add: Any) -> None:
    add("--spacing", type=float, default=0.5, help="in wavelengths; default: %(default)s")


def _scenario_options(add: Any) -> None:
    add("--num-elements", type=int, metavar="M", help="default: 64; for air, 4")
    _spacing_option(add)
    add("--shape", help=f"{SHAPES}; default: a line")
    add("--scenario", default="paper", help=f"{SCENARIOS}; default: %(default)s")
    add(
        "--set",
        type=_part,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a part of the scenario, such as noise_power=0.1 or path_deg=angles.csv; may be repeated",
    )
    add("--slot-len", type=int, metavar="D", help="snapshots per slot; default: 5; for air, 1024")
    add("--pilot", metavar="FILE", help="the waveform of each slot (CSV or .npy); default: constant")
    add("--seed", type=int, default=0, metavar="N", help="default: %(default)s")


def _track(parser: argparse.ArgumentParser) -> None:
    _recording_options(parser)
    add = parser.add_argument
    add(
        "--slot-len",
        type=int,
        metavar="D",
        help="snapshots per slot; default: the pilot's or the recording's, else a stream",
    )
    add("--period", type=int, metavar="N", help="snapshots from one angle to the next; default: the slot length, or 64")
    add("--calibration", metavar="FILE", help="from `beamtrack calibrate`")
    add("--csv", metavar="FILE", help="write one row per slot; - is standard output")
    add("--plot", metavar="FILE", help="draw the track (.png, .pdf or .svg)")
    add("--truth", metavar="FILE", help="a table of the true angle per slot; prints the error")
    add("--bearing", action="store_true", help="also give the compass bearing, which runs clockwise from +x")
    add = parser.add_argument_group("the tracker").add_argument
    add("--elevation", action="store_true", default=None, help="track the elevation too")
    add("--elevation-deg", type=float, metavar="E", help="its starting value; without --elevation, the one assumed")
    add("--max-targets", type=int, metavar="N", help="follow several transmitters; one row per slot and target")
    add("--nulls", action="store_true", help="stay on one of several transmitters")
    add("--pilot", metavar="FILE", help="the known samples of each slot (CSV or .npy)")
    add("--aoa-deg", type=float, metavar="A", help="the starting angle; default: search for it")
    add("--aoa-step-deg", type=float, metavar="STEP", help="the first guess of the motion per slot")
    add("--fov-deg", type=float, nargs=2, metavar=("LOW", "HIGH"), help="the angles that the target can have")
    add("--noise-power", type=float, metavar="N0", help="per element and sample; default: estimate it")
    add("--num-particles", type=int, metavar="S", help="more are steadier and slower")
    add("--min-active", type=int, metavar="N", help="the fewest enabled elements")
    add("--max-active", type=int, metavar="N", help="the most enabled elements")
    add("--seed", type=int, default=0, metavar="N", help="default: %(default)s")


def _compare(add: Any) -> None:
    add("--scenario", nargs="+", metavar="NAME", help=f"{SCENARIOS}; default: the first six")
    add(
        "--method",
        nargs="+",
        metavar="NAME",
        help="robust, best-fixed, paper, paper-fixed, kalman, sweeping, climbing or music; "
        "on air robust, robust-told or sliding-music; with several transmitters multi, multi-music or nulls; "
        "default: all",
    )
    add("--num-elements", type=int, metavar="M", help="default: 64; for air, 4")
    add("--shape", help="as for simulate; default: a line")
    add("--num-channels", type=int, nargs="+", metavar="C", help="default: 1, 2 and one per element")
    add("--set", type=_part, action="append", default=[], metavar="NAME=VALUE", help="change a part of every scenario")
    add("--runs", type=int, metavar="N", help="default: 1000 for the paper's figures, 30 for slow, 4 for air, else 300")
    add("--seed", type=int, default=100_000, metavar="N", help="of the first run; default: %(default)s")
    add("--jobs", type=int, metavar="N", help="processes; default: one for each core")
    add("--output-dir", default=".", metavar="FOLDER", help="for the CSV and the plots; default: here")


def build_parser() -> argparse.ArgumentParser:
    """Describe the command line."""
    parser = argparse.ArgumentParser(
        prog="beamtrack", description="Keep an antenna array's beam on a moving transmitter."
    )
    parser.add_argument("--version", action="version", version=f"gr-beamtrack {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        # Abbreviations would stop working as soon as another option began the same way.
        return commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )

    add = command("demo", "run an adaptive beam against fixed ones in a flowgraph, and draw it").add_argument
    add("--plot", default="beamtrack-demo.png", metavar="FILE", help="default: %(default)s")
    add("--seed", type=int, default=100_000, metavar="N", help="of the first run; default: %(default)s")

    _track(command("track", "follow a transmitter through a recording"))

    calibrate = command("calibrate", "measure the elements' gains and phases from a source at known angles")
    _recording_options(calibrate)
    add = calibrate.add_mutually_exclusive_group(required=True).add_argument
    add("--aoa-deg", type=float, metavar="A", help="90 is a line's broadside, or a splitter")
    add("--truth", metavar="TABLE", help="each slot's angle, as on a turntable; measures the whole response")
    add = calibrate.add_argument
    add("--elevation-deg", type=float, default=0.0, metavar="E", help="of the source; a flat array's splitter is 90")
    add("--slot-len", type=int, metavar="D", help="snapshots per slot; default: the recording's, else a stream")
    add("--output", required=True, metavar="FILE", help="the calibration, as JSON")

    add = command("simulate", "write a digital array's scenario as SigMF, with its true angles").add_argument
    add("--output", default="beamtrack-simulation", metavar="STEM", help="default: %(default)s")
    _scenario_options(add)
    add("--num-slots", type=int, metavar="K", help="default: the length of path_deg, or the scenario's own")
    add("--sample-rate", type=float, default=1e6, metavar="HZ", help="for the metadata; default: %(default)g")
    add("--frequency-hz", type=float, default=2.4e9, metavar="HZ", help="for the metadata; default: %(default)g")

    _compare(command("compare", "score the methods on the scenarios, and redraw the paper's figures").add_argument)

    add = command("replay", "play a table of measured beam sweeps in closed loop").add_argument
    add("table", metavar="TABLE", help="one row per sweep, with each beam's power in power_0, power_1, ...")
    add("--codebook", required=True, metavar="FILE", help="the weights of those beams, in their order")
    _spacing_option(add)
    add("--db", action="store_true", help="the powers are in dB; default: only if the header says so")
    add("--noise-power", type=float, metavar="N0", help="the floor, linear, over the elements; default: estimate it")
    add("--readings", type=int, default=2, metavar="N", help="of each sweep; default: %(default)s")
    add("--plot", default="beamtrack-replay.png", metavar="FILE", help="default: %(default)s")
    add("--seed", type=int, default=0, metavar="N", help="default: %(default)s")

    add = command("codebook", "write a multi-width codebook for an array that preloads one").add_argument
    add("--output", required=True, metavar="FILE", help="CSV or .npy")
    add("--num-elements", type=int, metavar="M", help="default: 64")
    add("--shape", help="as for simulate; default: a line")
    _spacing_option(add)
    add(
        "--widths",
        type=int,
        nargs="+",
        metavar="N",
        help="numbers of active elements; default: all, half and a quarter",
    )
    add("--overlap", type=float, default=2.0, help="beams from one's peak to its first null; default: %(default)g")
    add("--fov-deg", type=float, nargs=2, metavar=("LOW", "HIGH"), help="default: all that the shape can tell apart")
    add("--phase-step-deg", type=float, metavar="STEP", help="of the shifters, such as 90 for 2 bits")
    add("--calibration", metavar="FILE", help="from `beamtrack calibrate`")

    add = command("serve", "serve a simulated array to a remote_array_source").add_argument
    add("--address", metavar="ADDRESS", help="default: port 5556 on 127.0.0.1")
    _scenario_options(add)
    add("--num-channels", type=int, metavar="C", help="default: one per element")
    add("--readings-of-power", action="store_true", help="answer with one channel's power instead of samples")
    add("--secret-key-file", metavar="FILE", help="the server's, from `beamtrack keys`")
    add("--client-key-file", metavar="FILE", help="the client's public key")

    command("keys", "make CURVE keys for a remote array").add_argument("folder", metavar="FOLDER")

    add = command("emulate-phaser", "run an emulated Phaser on 127.0.0.1").add_argument
    add("--phaser-port", type=int, default=30431, metavar="PORT", help="default: %(default)s")
    add("--sdr-port", type=int, default=50901, metavar="PORT", help="default: %(default)s")
    add("--frequency-hz", type=float, default=10.525e9, metavar="HZ", help="of the source; default: %(default)g")

    add = command("emulate-kraken", "run an emulated KrakenSDR on 127.0.0.1").add_argument
    add("--data-port", type=int, default=5000, metavar="PORT", help="default: %(default)s")
    add("--control-port", type=int, default=5001, metavar="PORT", help="default: %(default)s")

    command("precompile", "compile the kernels now, so that the first tracker starts at once")

    command("doctor", "check the installation, and print the fix for each problem")
    return parser
