"""Writes the GRC files and the manual's tables of parameters. ``./run generate`` runs this."""

import math
import re
import textwrap
from pathlib import Path
from typing import Any

import yaml
from gnuradio.beamtrack.parameters import REQUIRED, P, Parameter

from .blocks import BLOCKS
from .fields import BEAM_PORTS, Block, Field
from .palette import GROUPS, USES

ROOT = Path(__file__).parents[1]
NOTICE = "# ./run generate writes this file from python/beamtrack/parameters.py and tools/blocks.py.\n"
_DTYPES = {"text": "string", "file": "file_open", "output": "file_save", "choice": "enum", "any": "raw"}
_TABLE = re.compile(r"(<!-- parameters of (\w+)(?: beyond ([\w ]+))? -->\n).*?(<!-- end -->)", re.DOTALL)


class _Dumper(yaml.SafeDumper):
    def represent_str(self, text: str) -> Any:
        return self.represent_scalar("tag:yaml.org,2002:str", text, "|" if "\n" in text else None)

    def ignore_aliases(self, data: Any) -> bool:
        return True


_Dumper.add_representer(str, _Dumper.represent_str)


def _default(field: Field) -> Any:
    return field.parameter.default if field.default is None else field.default


def _entry(field: Field) -> dict[str, Any]:
    """A field in GRC's terms. A number or a flag that may be None is a raw value there."""
    parameter, default, options = field.parameter, _default(field), field.options
    dtype = _DTYPES.get(parameter.kind) or ("raw" if default is None else parameter.kind)
    text = str(default or "") if dtype.startswith(("string", "file")) or options else repr(default)
    if parameter.kind == "bool":
        options = (*[("None", "Automatic")] * (default is None), ("False", "No"), ("True", "Yes"))
    options = options or tuple((repr(choice), choice.capitalize()) for choice in parameter.choices)
    entry: dict[str, Any] = {"id": parameter.name, "label": parameter.label, "dtype": dtype, "default": text}
    if options:
        entry |= {"options": [value for value, _ in options], "option_labels": [label for _, label in options]}
    if field.place == "advanced":
        entry["category"] = "Advanced"
    is_unset = f"{parameter.name} is None" if text == "None" else f"not {parameter.name}" if not default else "True"
    hide = {"main": "'none'", "rare": f"('part' if {is_unset} else 'none')", "advanced": "'part'"}[field.place]
    hide = f"{hide} if {field.shown} else 'all'" if field.shown else hide
    return entry | {"hide": f"${{ {hide} }}" if " " in hide else hide.strip("'")}


def _limit(field: Field) -> list[tuple[str, str]]:
    parameter = field.parameter
    if math.isinf(parameter.low):
        return []
    lower = "<" if parameter.is_positive and parameter.low == 0 else "<="
    upper = f" <= {parameter.high:.10g}" * math.isfinite(parameter.high)
    condition = f"{parameter.low:.10g} {lower} {parameter.name}{upper}"
    return [
        (f"{parameter.label} is out of range", f"{parameter.name} is None or " * (_default(field) is None) + condition)
    ]


def _make(block: Block) -> str:
    lines = [f"beamtrack.{block.name}("]
    for field in block.fields:
        name, code = field.parameter.name, f"${{{field.parameter.name}}}" if field.code is None else field.code
        if code:
            lines.append(f"    {code}," if code.startswith("**") else f"    {name}={code},")
    lines.append(")")
    if BEAM_PORTS in block.fields:
        lines += [
            "% if not beam_ports():",
            "self.connect((self.${id}, 0), blocks.null_sink(8 * (${num_elements})))",
            "self.connect((self.${id}, 1), blocks.null_sink(${num_elements}))",
            "% endif",
        ]
    if block.is_widget:
        lines += ["self._${id}_win = self.${id}.qwidget()", "${gui_hint() % ('self._%s_win' % id)}"]
    return "\n".join(lines)


def _documentation(block: Block) -> str:
    sections = {
        "Input": [f"{label}: {text}" for label, _, text, _ in block.inputs],
        "Output": [f"{label}: {text}" for label, _, text, _ in block.outputs],
        "Parameters": [f"{field.parameter.label}: {field.parameter.explanation}" for field in block.fields],
    }
    parts = [USES[block.name], textwrap.fill(block.summary, 110)]
    for title, lines in sections.items():
        wrapped = [textwrap.fill(line, 110, initial_indent=" " * 4, subsequent_indent=" " * 8) for line in lines]
        parts += ["\n".join([f"{title}:", *wrapped])] * bool(lines)
    return "\n\n".join(parts)


def grc_file(block: Block) -> str:
    """GRC shows the text of an assertion that fails, so each starts with what it demands."""
    rules = [rule for field in block.fields for rule in _limit(field)] + block.rules
    hint = {"id": "gui_hint", "label": "GUI Hint", "dtype": "gui_hint", "default": "", "hide": "part"}
    ports = {
        side: [
            (
                {"domain": "message", "id": label}
                if dtype == "message"
                else {"label": label, "domain": "stream", "dtype": dtype}
            )
            | more
            for label, dtype, _, more in own
        ]
        for side, own in (("inputs", block.inputs), ("outputs", block.outputs))
        if own
    }
    templates: dict[str, Any] = {
        "imports": "from gnuradio import beamtrack" + "\nfrom gnuradio import blocks" * (BEAM_PORTS in block.fields),
        "make": _make(block),
    }
    if block.setters:
        templates["callbacks"] = [f"set_{name}(${{{name}}})" for name in block.setters.split()]
    document = {
        "id": f"beamtrack_{block.name}",
        "label": block.label,
        "category": f"[Beam Tracking]/{GROUPS[block.name]}",
        "flags": ["python"] + ["throttle"] * block.throttles,
        "parameters": [*map(_entry, block.fields)] + [hint] * block.is_widget,
        **ports,
        "asserts": [f"${{ {demand!r} and ({condition}) }}" for demand, condition in rules],
        "templates": templates,
        "documentation": _documentation(block),
        "file_format": 1,
    }
    return NOTICE + yaml.dump(document, Dumper=_Dumper, sort_keys=False, width=1000)


def _arguments(name: str) -> list[Parameter]:
    """What a block takes in Python. The fields that only GRC has are left out."""
    (block,) = (each for each in BLOCKS if each.name == name)
    fields = [field for field in block.fields if field.code != "" and not (field.code or "").startswith("**")]
    return [vars(P)[field.parameter.name] if field.code else field.parameter for field in fields]


def _table(match: re.Match[str]) -> str:
    known = [parameter for name in (match[3] or "").split() for parameter in _arguments(name)]
    rows = ["| Parameter | Default | Meaning |", "| --- | --- | --- |"]
    for each in (parameter for parameter in _arguments(match[2]) if parameter not in known):
        default = (
            "required" if each.default is REQUIRED else each.unset if each.default is None else f"`{each.default!r}`"
        )
        rows.append(f"| `{each.name}` | {default} | {each.help.replace('*', chr(92) + '*')} |")
    return match[1] + "\n".join(rows) + "\n" + match[4]


def generated() -> dict[Path, str]:
    """Each file that is written here, with the text that it should have."""
    files = {ROOT / "grc" / f"beamtrack_{block.name}.block.yml": grc_file(block) for block in BLOCKS}
    return files | {path: _TABLE.sub(_table, path.read_text("utf-8")) for path in (ROOT / "docs").glob("*.md")}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, "utf-8")
