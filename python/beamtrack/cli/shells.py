"""Commands for the user to type, written for the user's own shell."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import PurePosixPath


def _shell() -> str:
    """Its name. On Windows only cmd sets PROMPT, and only shells such as Git Bash set SHELL."""
    if sys.platform == "win32" and "SHELL" not in os.environ:
        return "cmd" if "PROMPT" in os.environ else "powershell"
    return PurePosixPath(os.environ.get("SHELL", "sh")).name


def _for_powershell(word: str) -> str:
    return word if re.fullmatch(r"[\w=.-]+", word) else "'" + word.replace("'", "''") + "'"


def command(*words: str) -> str:
    """The words, with the quotes that they need."""
    if _shell() == "powershell":
        line = " ".join(map(_for_powershell, words))
        return "& " + line if line.startswith("'") else line
    return subprocess.list2cmdline(words) if _shell() == "cmd" else shlex.join(words)


def assignment(name: str, value: str) -> str:
    """The command that sets an environment variable."""
    return {
        "cmd": f'set "{name}={value}"',
        "powershell": f"$env:{name} = {_for_powershell(value)}",
        "fish": f"set -gx {name} {shlex.quote(value)}",
    }.get(_shell(), f"export {name}={shlex.quote(value)}")
