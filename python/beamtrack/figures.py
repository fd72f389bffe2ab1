"""What the plots share. Matplotlib is imported only when one is drawn, and needs no screen."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
ESTIMATE, TRUTH, SERIES, WARNING = "#e8590c", "#111111", "#1f77b4", "#c92a2a"
_STYLE = {"text.usetex": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False}


def check_format(path: str) -> None:
    """Refuse an unknown kind of picture before the work, not after it."""
    if Path(path).suffix.lower() not in FORMATS:
        raise ValueError(f"cannot draw {path}: its name must end in one of {', '.join(FORMATS)}")


def plain(text: str, length: int = 110) -> str:
    """Make text from a file safe to draw: one short line, and no dollar sign that starts a formula."""
    line = " ".join("".join(character if character.isprintable() else " " for character in text[: 4 * length]).split())
    return (line if len(line) <= length else line[: length - 1] + "…").replace("$", r"\$")


@contextmanager
def drawing(path: Path, width: float, height: float) -> Iterator[Any]:
    """Yield a figure of this size in inches, and save it."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), constrained_layout=True)
        yield figure
        figure.savefig(path, dpi=110)
