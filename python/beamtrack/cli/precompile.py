"""``beamtrack precompile``."""

from argparse import Namespace
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait

from ..numerics import cache
from ..progress import progress_bar
from ..tracking.precompile import KINDS, fill_cache, repair_cache


def run(arguments: Namespace) -> None:
    """Fill the cache."""
    if not compile_kinds(KINDS):
        raise ValueError(f"the kernels could not be compiled into {cache.FOLDER}; `beamtrack doctor` may say why")


def compile_kinds(kinds: Sequence[str]) -> bool:
    """Compile these side by side, with a progress bar, and tell whether all are in the cache."""
    repair_cache()
    with ThreadPoolExecutor(len(kinds)) as pool, progress_bar(len(kinds), "sets of kernels") as bar:
        jobs = [pool.submit(fill_cache, kind) for kind in kinds]
        while bar.n < len(jobs):
            bar.update(len(wait(jobs, 1.0).done) - bar.n)
        return all(job.result() for job in jobs)
