"""The progress bar."""

import sys
from typing import Any


def progress_bar(total: int, unit: str, is_shown: bool = True) -> Any:
    """A bar on standard error, which shows only if the work takes a while."""
    from tqdm import tqdm

    interval_s = 0.2 if sys.stderr.isatty() else 5.0
    return tqdm(total=total, unit=f" {unit}", delay=1.0, mininterval=interval_s, miniters=0, disable=not is_shown)
