"""``beamtrack locate``."""

import itertools
import json
import sys
import warnings
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ..bearings.geodesy import Map
from ..bearings.locating import Fix, locate
from ..bearings.log import csv_line
from ..bearings.tables import Bearings, load_bearings
from ..figures import check_format, drawing, plain
from ..formats.atomic import refuse_overlap, replacing
from ..formats.tables.cells import as_text
from ..progress import progress_bar

# The picture has at most so many lines for each transmitter, and a legend of at most so many.
MOST_LINES, MOST_NAMES = 60, 12


def run(arguments: Namespace) -> None:
    """Locate each transmitter, print the results, and write the files."""
    if arguments.plot:
        check_format(arguments.plot)
    refuse_overlap(
        [None if arguments.csv == "-" else arguments.csv, arguments.geojson, arguments.plot], arguments.table
    )
    groups, key, plane = load_bearings(arguments.table)
    if arguments.geojson and plane is None:
        raise ValueError("GeoJSON needs places on the globe; give the columns lat and lon")
    found = _locate_all(groups)
    rows = [{key: group.name} | _row(group, fix, plane) for group, fix in found]
    lines = [csv_line(rows[0]), *(csv_line([as_text(name), *rest]) for name, *rest in map(dict.values, rows))]
    with ExitStack() as stack:
        if arguments.csv not in (None, "-"):
            stack.enter_context(replacing(arguments.csv)).write_text("".join(lines), "utf-8")
        if arguments.geojson and plane:
            document = _geojson(rows, [fix for _, fix in found], plane)
            stack.enter_context(replacing(arguments.geojson)).write_text(json.dumps(document), "ascii")
        if arguments.plot:
            _draw(stack.enter_context(replacing(arguments.plot)), found, " Hz" * (key != "target"))
    print(*lines * (arguments.csv == "-"), sep="", end="")
    for row in rows:
        place = "{lat}, {lon}" if plane else "{east_m} m east, {north_m} m north"
        text = f"{place}; 95% within {{major_m}} by {{minor_m}} m; {{num_bearings}} bearings".format_map(row)
        name = f"{as_text(row[key])}{' Hz' * (key != 'target')}: " * bool(row[key])
        print(name + text, file=sys.stderr if arguments.csv == "-" else sys.stdout)


def _locate_all(groups: list[Bearings]) -> list[tuple[Bearings, Fix]]:
    """A transmitter that cannot be located does not stop the others."""
    found, causes = [], []
    with progress_bar(len(groups), "transmitters") as bar:
        for group in groups:
            try:
                with warnings.catch_warnings(record=True) as said:
                    warnings.simplefilter("always", UserWarning)
                    found.append((group, locate(group.positions_m, group.bearings_deg, group.std_deg)))
                causes += [f"{group.name}: " * bool(group.name) + str(each.message) for each in said]
            except ValueError as error:
                causes.append(f"{group.name}: " * bool(group.name) + str(error))
            bar.update()
    if not found:
        raise ValueError(causes[0])
    for cause in causes:
        warnings.warn(cause, stacklevel=1)
    return found


def _row(group: Bearings, fix: Fix, plane: Map | None) -> dict[str, Any]:
    if plane:
        place = dict(zip(("lat", "lon"), plane.locate(fix.position_m)[0].round(7).tolist(), strict=True))
    else:
        place = dict(zip(("east_m", "north_m"), fix.position_m.round(2).tolist(), strict=True))
    ellipse = dict(zip(("major_m", "minor_m", "major_bearing_deg"), np.round(fix.ellipse, 2).tolist(), strict=True))
    return place | ellipse | {"num_bearings": len(group.bearings_deg)}


def _outline(fix: Fix) -> np.ndarray:
    """(N, 2) the ellipse, closed and anticlockwise."""
    (major_m, minor_m, bearing_deg), turns = fix.ellipse, np.radians(np.arange(0, 361, 5) % 360)
    points = (major_m * np.cos(turns) + 1j * minor_m * np.sin(turns)) * np.exp(1j * np.radians(90 - bearing_deg))
    return fix.position_m + np.column_stack([points.real, points.imag])


def _cut_at_date_line(ring: np.ndarray) -> list[list[list[float]]]:
    """A closed ring (N, 2) of longitudes and latitudes as one for each side, as RFC 7946 asks."""
    ring = np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]])
    ring[:, 0] += 360 * (ring[:, 0].min() < -180)
    rings = []
    for side in (-1, 1):
        points = []
        for start, end in itertools.pairwise(ring):
            points += [start] * bool(side * (start[0] - 180) >= 0)
            if (start[0] - 180) * (end[0] - 180) < 0:
                points.append(start + (end - start) * (180 - start[0]) / (end[0] - start[0]))
        if len(points) > 2:
            rings.append((np.array([*points, points[0]]) - [360 * (side > 0), 0]).round(7).tolist())
    return rings


def _geojson(rows: list[dict[str, Any]], fixes: list[Fix], plane: Map) -> dict[str, Any]:
    """A point and an ellipse for each transmitter. GeoJSON has the longitude first."""
    features = []
    for row, fix in zip(rows, fixes, strict=True):
        rings = _cut_at_date_line(plane.locate(_outline(fix))[:, ::-1])
        area = ("Polygon", rings) if len(rings) == 1 else ("MultiPolygon", [[ring] for ring in rings])
        for kind, coordinates in (("Point", [row["lon"], row["lat"]]), area):
            features.append(
                {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": row}
            )
    return {"type": "FeatureCollection", "features": features}


def _draw(path: Path, found: list[tuple[Bearings, Fix]], unit: str) -> None:
    places = np.concatenate([group.positions_m for group, _ in found])
    size_m = np.ptp(places, axis=0).max()
    near = [fix.position_m for _, fix in found if np.abs(fix.position_m - places.mean(axis=0)).max() < 20 * size_m]
    (low, high), margin_m = np.quantile([*places, *near], [0, 1], axis=0), 0.35 * size_m
    with drawing(path, 8, 7) as figure:
        axes = figure.subplots()
        for k, (group, fix) in enumerate(found):
            step, colour = -(-len(group.bearings_deg) // MOST_LINES), f"C{k % 10}"
            starts, angles = group.positions_m[::step], np.radians(group.bearings_deg[::step])
            ways = np.column_stack([np.sin(angles), np.cos(angles)])
            ends = starts + 1.2 * np.linalg.norm(starts - fix.position_m, axis=1, keepdims=True) * ways
            axes.plot(*np.stack([starts, ends]).transpose(2, 0, 1), color=colour, lw=0.6, alpha=0.5)
            axes.fill(*_outline(fix).T, color=colour, alpha=0.2)
            name = plain(group.name, 30) + unit if group.name else "the transmitter"
            axes.plot(*fix.position_m, "X", color=colour, mec="black", ms=9, zorder=3, label=f"\u200b{name}")
        axes.plot(*places.T, ".", color="black", ms=4, label="where the bearings were taken")
        axes.set(xlim=(low[0] - margin_m, high[0] + margin_m), ylim=(low[1] - margin_m, high[1] + margin_m))
        axes.set(xlabel="east (m)", ylabel="north (m)", aspect="equal", title="Positions, with their 95% ellipses")
        if len(found) <= MOST_NAMES:
            axes.legend()
