"""The package is laid out as docs/architecture.md says."""

import ast
import collections
import re
from importlib.util import resolve_name

from gnuradio.beamtrack.cli.doctor import UNTESTED
from support import ROOT

from benchmarks.accuracy.mechanisms import MECHANISMS

PACKAGE = ROOT / "python" / "beamtrack"


def trees(folder):
    return {path: ast.parse(path.read_text(encoding="utf-8")) for path in folder.rglob("*.py")}


def imported_parts(path, tree):
    package = ".".join(path.relative_to(PACKAGE.parent).parent.parts)
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = resolve_name("." * node.level + (node.module or ""), package)
            parts = (f"{module}.{alias.name}".split(".")[1] for alias in node.names)
            yield from (part for part in parts if not part.startswith("_"))


def test_each_part_imports_only_from_those_below_it():
    table = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").split("| In `tracking/`")[0]
    rows = [re.findall(r"`(\w+)/?`", row) for row in re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)]
    depth = {part: number for number, parts in enumerate(rows) for part in parts}
    for path, tree in trees(PACKAGE).items():
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if not own.startswith("__"):
            assert not [part for part in imported_parts(path, tree) if depth[part] < depth[own]], path


def test_each_constant_of_the_filter_has_one_name():
    places = collections.Counter(
        name.id
        for tree in trees(PACKAGE / "tracking").values()
        for node in tree.body
        if isinstance(node, ast.Assign)
        for name in ast.walk(node.targets[0])
        if isinstance(name, ast.Name) and name.id.isupper()
    )
    assert [name for name, count in places.items() if count > 1] == []
    assert {name for changes in MECHANISMS.values() for name in changes} <= set(places)


def test_the_algorithms_page_names_what_exists():
    modules = collections.defaultdict(str)
    for path in PACKAGE.rglob("*.py"):
        modules[path.parent.name if path.stem == "__init__" else path.stem] += path.read_text(encoding="utf-8")
    page, source = (ROOT / "docs" / "algorithm.md").read_text(encoding="utf-8"), "".join(modules.values())
    pairs = re.findall(r"`(\w+)\.(\w+)`", page)
    assert [(module, name) for module, name in pairs if not re.search(rf"\b{name}\b", modules[module])] == []
    assert [name for name in re.findall(r"`([A-Z_]{3,})`", page) if not re.search(rf"\b{name}\b", source)] == []


def test_the_doctor_knows_the_bounds_on_numba():
    required = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    assert dict(re.findall(r'"(numba|llvmlite)[^"]*<([\d.]+)"', required)) == UNTESTED
