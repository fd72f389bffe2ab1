"""Where in a user's own code an error was raised."""

import contextlib
import sysconfig
import traceback
from collections.abc import Iterator
from pathlib import Path

_NOT_THEIRS = str(Path(__file__).parents[1]), *(sysconfig.get_path(name) for name in ("stdlib", "purelib")), "<frozen"


@contextlib.contextmanager
def blaming(label: str | None) -> Iterator[None]:
    """Give an error that passes the attribute ``blame``, which survives the way back from another process."""
    try:
        yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [
            each for each in frames if not each.filename.startswith(_NOT_THEIRS) and "-packages" not in each.filename
        ]
        if label is not None:
            place = f", at {theirs[-1].filename}, line {theirs[-1].lineno}" if theirs else ""
            vars(error)["blame"] = f"{label}{place}: {type(error).__name__}: {error}"
        raise
