"""The entry point: results go to standard output, and progress, warnings and errors to standard error."""

import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from .parser import build_parser


def _one_line(text: object) -> str:
    """Text from a file must not move the terminal's cursor, nor break the line."""
    return "".join(character if character.isprintable() else " " for character in str(text))


def _show_warning(message: Any, *where: Any, **more: Any) -> None:
    print(f"beamtrack: warning: {_one_line(message)}", file=sys.stderr)


def _cause_of(error: Exception) -> str | None:
    """What to tell the user, unless the error is a fault of ours."""
    if hasattr(error, "blame"):
        return str(error.blame)
    if isinstance(error, ModuleNotFoundError):
        return f"{error}; `beamtrack doctor` says how to install it"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error) if isinstance(error, OSError | ValueError | ImportError) else None


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    arguments = build_parser().parse_args(argv)
    if argv is None:  # a process of its own: let `kill` unwind too, so that temporary files go
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal's encoding lacks is no error
            sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            warnings.filterwarnings("default", category=UserWarning)
            module = import_module(f".{arguments.command.replace('-', '_')}", __package__)
            return int(module.run(arguments) or 0)
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if (cause := _cause_of(error)) is None:
            raise
    print(f"beamtrack: error: {_one_line(cause)}", file=sys.stderr)
    return 1
