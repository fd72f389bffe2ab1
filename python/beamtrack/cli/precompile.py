"""``beamtrack precompile``."""

from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor

from ..numerics.jit import CACHE_FOLDER
from ..tracking.precompile import KINDS, fill_cache


def run(arguments: Namespace) -> None:
    """Fill the cache, with the kinds side by side."""
    with ThreadPoolExecutor(len(KINDS)) as pool:
        if not all(list(pool.map(fill_cache, KINDS))):
            raise ValueError(f"the kernels could not be compiled into {CACHE_FOLDER}; `beamtrack doctor` may say why")
