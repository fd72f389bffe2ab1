"""Describes what the installed package offers. `python surface.py FOLDER_OF_GRC_FILES` prints that as JSON.

A release's description is kept in a folder named after its commit, beside files that it wrote.
"""

import argparse
import inspect
import json
import sys
from pathlib import Path

import numpy as np
from gnuradio import beamtrack
from gnuradio.beamtrack.cli.parser import build_parser

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
USERS_METHODS = ("set_", "calibrate", "address", "num_dropped", "qwidget")  # a block's others are the scheduler's
# Every call stays valid, and gives as many angles and samples.
CHANGED_DEFAULTS = {("tracking_beamformer", "slot_len"): "None"}


def released(folder):
    return json.loads((folder / "interface.json").read_text())


def check_calls(then, now):
    """Positional arguments keep their places, every argument its name and default, and new ones are optional."""
    for name, old in then.items():
        new = {each[0]: each for each in now[name]}
        positional = [each[0] for each in old if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert [each[0] for each in now[name] if each[1] == "POSITIONAL_OR_KEYWORD"][: len(positional)] == positional
        for key, kind, default in old:
            default = CHANGED_DEFAULTS.get((name, key), default)
            assert new.pop(key)[2] == default or (default is None and kind != "VAR_KEYWORD"), (name, key)
        assert all(default is not None or kind == "VAR_KEYWORD" for _, kind, default in new.values()), name


def arguments(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]


def calls(names):
    """The arguments of each name, and of each method that this package gives it."""
    found = {}
    for name in names:
        thing = getattr(beamtrack, name)
        found[name] = arguments(thing)
        for method, function in inspect.getmembers(thing, inspect.isroutine) if inspect.isclass(thing) else ():
            is_ours = (getattr(function, "__module__", None) or "").startswith("gnuradio.beamtrack")
            if is_ours and ((name in beamtrack.__all__ and method[0] != "_") or method.startswith(USERS_METHODS)):
                found[f"{name}.{method}"] = arguments(function)
    return found


def attributes():
    array = beamtrack.Array(2)
    tracker, simulator = beamtrack.Tracker(array), beamtrack.Simulator(array)
    things = {"array": array, "tracker": tracker, "simulator": simulator, "slot": simulator.read()}
    things |= {"estimate": tracker.step(np.ones((1, 2))), "track": tracker.run(np.ones((1, 1, 2)))}
    things |= {"beam": tracker.beam, "scenario": simulator.scenario}
    return {name: [key for key in dir(thing) if key[0] != "_"] for name, thing in things.items()}


def flags():
    (commands,) = (action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    return {
        f"{name} {(action.option_strings or [action.dest])[-1]}": [action.nargs, action.required]
        for name, parser in commands.choices.items()
        for action in parser._actions
    }


def grc(folder):
    import yaml

    def ports(block, side):
        """A type that depends on a parameter counts as it is by default."""
        flags = {each["id"]: each["default"] == "True" for each in block["parameters"]}
        kinds = [[port["domain"], port.get("id") or port["dtype"]] for port in block.get(side, [])]
        return [[domain, eval(kind[2:-1].strip(), flags) if kind[0] == "$" else kind] for domain, kind in kinds]

    return {
        block["id"]: {
            "parameters": [parameter["id"] for parameter in block["parameters"]],
            "inputs": ports(block, "inputs"),
            "outputs": ports(block, "outputs"),
        }
        for block in (yaml.safe_load(path.read_text()) for path in sorted(Path(folder).glob("*.yml")))
    }


if __name__ == "__main__":
    blocks = sorted(set(dir(beamtrack)) - {*beamtrack.__all__, "__version__"})
    parts = {"library": calls(beamtrack.__all__), "attributes": attributes(), "flags": flags()}
    parts |= {"blocks": calls(blocks), "grc": grc(sys.argv[1])}
    lines = (
        ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        for part in parts.values()
    )
    print("{" + ",\n".join(f'"{name}": {{\n{text}\n}}' for name, text in zip(parts, lines, strict=True)) + "}")
