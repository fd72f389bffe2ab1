"""Recordings that are NumPy arrays."""

import warnings
from pathlib import Path

import numpy as np

from ... import checks
from ..tables.series import load_npy
from .layout import coherent_axes
from .samples import SampleFile


def read_npy(path: Path, spare: Path, axis: int | None, channels: int | None, slot_len: int | None) -> SampleFile:
    """Describe an array of one to three axes. One that is in another order is copied to ``spare``.

    The ``axis`` of the channels, their number and the ``slot_len`` are what the user said, if anything.
    """
    values = load_npy(path, mapped=True)
    if values.dtype.kind != "c" or values.dtype.itemsize > 16:
        raise ValueError(f"{path.name} is real-valued or of an unusual type ({values.dtype}); save complex64 samples")
    if not 1 <= values.ndim <= 3 or not values.size:
        raise ValueError(f"{path.name} has shape {values.shape}; save (snapshots, channels)")
    offset, size = values.offset, values.size  # type: ignore[attr-defined]
    dtype = np.dtype(f"{values.dtype.str[0]}f{values.dtype.itemsize // 2}")
    if values.ndim == 1:
        return SampleFile(path, dtype, 1, size, ((0, offset),))
    if axis is None:
        axis = _channel_axis(path.name, values, channels, slot_len)
    values = np.moveaxis(values, checks.whole("channel_axis", axis, -values.ndim, values.ndim - 1), -1)
    channels = checks.whole("the number of channels", values.shape[-1], 1, checks.MAX_ELEMENTS)
    if not values.flags.c_contiguous:
        step = max(1, (1 << 20) * len(values) // size)
        with spare.open("wb") as file:
            for start in range(0, len(values), step):
                # A new map for each stretch, since the pages of a map count as memory until it is closed.
                np.ascontiguousarray(np.moveaxis(load_npy(path, mapped=True), axis, -1)[start:][:step]).tofile(file)
        path, offset = spare, 0
    return SampleFile(path, dtype, channels, size // channels, ((0, offset),))


def _channel_axis(name: str, values: np.ndarray, channels: int | None, slot_len: int | None) -> int:
    """Narrow the axes down by what the user said, and by where a signal is shared. The channels are the fewest."""
    shape, last = values.shape, values.ndim - 1
    if values.ndim == 2 and 1 in shape:
        return shape.index(1)
    axes = {axis for axis, size in enumerate(shape) if size > 1 and channels in (None, size)} or {last}
    if values.ndim == 3 and slot_len == shape[1] and last in axes:
        return last
    if len(axes) == 1:
        return axes.pop()
    axes = axes & coherent_axes(values) or axes
    shortest = [axis for axis in axes if shape[axis] == min(shape[each] for each in axes)]
    if len(shortest) > 1 or (values.ndim == 3 and len(axes) > 1 and shortest != [last]):
        raise ValueError(
            f"{name} has shape {shape}, and its samples do not show which axis has the channels; give --channel-axis"
        )
    if shortest != [last]:
        warnings.warn(f"{name} has shape {shape} and is read as {shape[shortest[0]]} channels", stacklevel=2)
    return shortest[0]
