"""Handing kernels a nest of tuples and arrays as one pointer.

Numba passes a tuple by value, with seven words or more for each array in it. For a workspace that is hundreds of words
in every call, which are slow to unpack, to copy and above all to compile.
"""

import ctypes
import functools
import hashlib
from typing import Any

import numba
import numpy as np
from numba import extending
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.np.arrayobj import populate_array


class Pinned:
    """A kernel reads this as it would the named tuple ``value``, of contiguous arrays, flags and further tuples.

    Its table holds, depth first, each array's address and shape, and each flag.
    """

    def __init__(self, value: Any) -> None:
        words: list[int] = []
        self._numba_type_ = _type_of(_note(value, words))
        self.value, self._table = value, np.array(words, np.intp)  # the first keeps the arrays alive
        self.address = self._table.ctypes.data


def arrays_in(value: Any) -> list[np.ndarray]:
    """Every array in a nest of tuples, depth first."""
    if isinstance(value, Pinned):
        return arrays_in(value.value)
    if isinstance(value, tuple):
        return [array for member in value for array in arrays_in(member)]
    return [value] if isinstance(value, np.ndarray) else []


def refill(value: Any, contents: list[np.ndarray]) -> None:
    """Copy what `arrays_in` gave for one nest into another of the same build."""
    for array, content in zip(arrays_in(value), contents, strict=True):
        array[...] = content


class PinnedType(types.Type):  # type: ignore[misc]
    """A pointer to the place in a table at which a named tuple starts."""

    def __init__(self, kind: Any, members: tuple[Any, ...]) -> None:
        self.kind, self.members = kind, dict(zip(kind._fields, members, strict=True))
        digest = hashlib.sha256(f"{kind.__module__}{self.members}".encode()).hexdigest()[:8]
        super().__init__(f"{kind.__name__}_{digest}")


def _note(value: Any, words: list[int]) -> Any:
    """Append its words, and return an outline of all that its type depends on."""
    if isinstance(value, tuple):
        return type(value), *[_note(member, words) for member in value]
    if isinstance(value, bool):
        words.append(value)
        return (bool,)
    # This way to the address refuses an array that is not contiguous, or not writable.
    words += ctypes.addressof(ctypes.c_char.from_buffer(value)) if value.size else 0, *value.shape
    return np.ndarray, value.dtype, value.ndim


@functools.cache
def _type_of(outline: Any) -> Any:
    kind, *rest = outline
    if kind is bool:
        return types.boolean
    if kind is np.ndarray:
        return types.Array(numba.from_dtype(rest[0]), rest[1], "C")
    members = tuple(map(_type_of, rest))
    return types.BaseTuple.from_types(members) if kind is tuple else PinnedType(kind, members)


def _size(kind: Any) -> int:
    """In words of the table."""
    if isinstance(kind, PinnedType | types.BaseTuple):
        return sum(map(_size, kind.members.values() if isinstance(kind, PinnedType) else kind))
    return 1 + int(getattr(kind, "ndim", 0))


def _read(context: Any, builder: Any, kind: Any, table: Any, start: int) -> Any:
    """Emit the code that makes a value of this ``kind`` from the words at ``start``."""
    if isinstance(kind, PinnedType):
        return builder.gep(table, [cgutils.intp_t(start)])
    if isinstance(kind, types.BaseTuple):
        starts = np.cumsum([start, *map(_size, kind)]).tolist()
        return context.make_tuple(
            builder, kind, [_read(context, builder, each, table, starts[k]) for k, each in enumerate(kind)]
        )
    first, *shape = words = [builder.load(builder.gep(table, [cgutils.intp_t(start + k)])) for k in range(_size(kind))]
    for word in words:  # or a loop that stores anything would have to read them anew in every turn
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
    if kind == types.boolean:
        return builder.trunc(first, cgutils.bool_t)
    array = context.make_array(kind)(context, builder)
    strides = [cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(array, builder.inttoptr(first, array.data.type), shape, strides, strides[-1], meminfo=None)
    return array._getvalue()


@extending.register_model(PinnedType)
class _Model(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: PinnedType) -> None:
        super().__init__(manager, kind, cgutils.intp_t.as_pointer())


@extending.infer_getattr
class _Members(AttributeTemplate):  # type: ignore[misc]
    key = PinnedType

    def generic_resolve(self, kind: PinnedType, name: str) -> Any:
        return kind.members.get(name)


@extending.lower_getattr_generic(PinnedType)
def _member(context: Any, builder: Any, kind: PinnedType, table: Any, name: str) -> Any:
    before = list(kind.members.values())[: list(kind.members).index(name)]
    return _read(context, builder, kind.members[name], table, sum(map(_size, before)))


@extending.unbox(PinnedType)
def _unbox(kind: PinnedType, pinned: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(pinned, "address")
    table = c.builder.bitcast(c.pyapi.long_as_voidptr(address), cgutils.intp_t.as_pointer())
    c.pyapi.decref(address)
    return extending.NativeValue(table)
