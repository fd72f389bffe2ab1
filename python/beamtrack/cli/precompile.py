"""``beamtrack precompile``."""

from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor

from ..numerics import cache
from ..tracking.precompile import KINDS, fill_cache, repair_cache


def run(arguments: Namespace) -> None:
    """Fill the cache, with the kinds side by side."""
    repair_cache()
    with ThreadPoolExecutor(len(KINDS)) as pool:
        if not all(list(pool.map(fill_cache, KINDS))):
            raise ValueError(f"the kernels could not be compiled into {cache.FOLDER}; `beamtrack doctor` may say why")
