"""Named scalars and named rows, in forms that kernels can take."""

import numpy as np

_TYPES = {float: "f8", int: "i8", bool: "?", np.uint64: "u8"}


def dtype_of(fields: type, **lengths: int) -> np.dtype:
    """The record type for a class of annotations. A kernel reads and writes such a record by those names.

    A field with one of the ``lengths`` is a row of float32.
    """
    annotations = {name: kind for base in reversed(fields.__mro__[:-1]) for name, kind in base.__annotations__.items()}
    return np.dtype(
        [(name, ("f4", lengths[name]) if name in lengths else _TYPES[kind]) for name, kind in annotations.items()],
        align=True,
    )


def new_record(fields: type) -> np.ndarray:
    """One record of zeros, as an array (1,): Numba takes that by reference."""
    return np.zeros(1, dtype_of(fields))


def new_rows(count: int, length: int) -> list[np.ndarray]:
    """Rows of float32 zeros that each start on a cache line, so that vector loads do not straddle two."""
    stride = -(-length // 16) * 16
    memory = np.zeros(count * stride + 16, np.float32)
    return list(memory[-memory.ctypes.data % 64 // 4 :][: count * stride].reshape(count, stride)[:, :length])
