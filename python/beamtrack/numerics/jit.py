"""How kernels are compiled."""

import functools
import os
from collections.abc import Callable
from typing import Any

import numba
from numba.extending import overload

from . import cache

# error_model: a check for division by zero would stop every loop from vectorising.
# _nrt: without Numba's runtime a kernel cannot allocate, and array views cost no reference counting.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# Set in the process that fills the cache, to how it builds the kernels.
COMPILING, AS_PARTS = "BEAMTRACK_COMPILING", "parts"
_INNER: dict[str, Any] = _OPTIONS
if os.environ.get(COMPILING) == AS_PARTS:
    from .parts import AS_PART

    _INNER = _OPTIONS | AS_PART


class Entry:
    """A function that Python calls. It is cached together with every kernel below it, as far as the disk allows.

    Attributes:
        dispatcher: Numba's.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        functools.update_wrapper(self, function)
        # The setting is global, but Numba reads it only while it decorates.
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache.FOLDER or "")
        try:
            self.dispatcher = numba.njit(cache=cache.FOLDER is not None, fastmath=False, **_OPTIONS)(function)
        except RuntimeError:  # Numba could not make its own folder within ours
            self._give_up_cache()
        finally:
            numba.config.CACHE_DIR = previous

    @property
    def _numba_type_(self) -> Any:
        """Lets another kernel call this one."""
        return numba.typeof(self.dispatcher)

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.dispatcher(*arguments)
        except OSError:  # no kernel raises that
            if COMPILING in os.environ:
                raise
            return self.compile(arguments)(*arguments)

    def compile(self, arguments: tuple[Any, ...]) -> Any:
        """The machine code for arguments of these types."""
        signature = tuple(map(numba.typeof, arguments))
        for _ in range(2):  # Numba keeps what it has compiled but could not save, so a second try costs nothing
            try:
                return self.dispatcher.compile(signature)
            except OSError:
                if COMPILING in os.environ:  # filling the cache is all that this process is for
                    raise
        self._give_up_cache()
        return self.dispatcher.compile(signature)

    def _give_up_cache(self) -> None:
        self.dispatcher = numba.njit(fastmath=False, **_OPTIONS)(self._function)


entry = Entry


class Direct:
    """Calls an `entry` whose arguments never change their types, and spares Numba finding those in every call."""

    def __init__(self, function: Any) -> None:
        self._entry, self.call = function, self._first_call

    def _first_call(self, *arguments: Any) -> Any:
        self.call = self._entry.compile(arguments)
        return self.call(*arguments)


def direct(function: Any, first: Any) -> Direct:
    """The one `Direct` for all whose first argument is of this one's type."""
    return _direct(function, numba.typeof(first))


_direct = functools.cache(lambda function, kind: Direct(function))


def kernel(function: Callable[..., Any]) -> Any:
    """Compile with fast arithmetic, which assumes that every value is finite."""
    return numba.njit(fastmath=True, **_INNER)(function)


def strict(function: Callable[..., Any]) -> Any:
    """Compile with arithmetic that keeps NaN and infinity, for code that meets unscreened input.

    It is never built as a part, since its sums then do not vectorise.
    """
    return numba.njit(fastmath={"reassoc", "contract"}, **_OPTIONS)(function)


def scalar(function: Callable[..., Any]) -> Any:
    """Compile a function of scalars that must be inlined for the loop around it to vectorise."""
    return numba.njit(fastmath=True, forceinline=True, **_INNER)(function)


def by_shape(kernels: dict[type, Callable[..., Any]]) -> Any:
    """One name for kernels, chosen by the ``shape`` in their pinned first argument. Only what is used is compiled."""

    def call(*arguments: Any) -> Any:
        return kernels[type(arguments[0].shape)](*arguments)

    @overload(call, jit_options=_INNER, strict=False)
    def choose(*arguments: Any) -> Callable[..., Any]:
        chosen = kernels[arguments[0].members["shape"].kind]
        return lambda *arguments: chosen(*arguments)

    return call
