"""Compiling a kernel only as a part of the entry that calls it, which halves the time to compile.

Numba optimises and assembles each function together with all that it calls, so a kernel five calls deep is built six
times. A part is built once, inside its entry, and Python cannot call it. This leans on Numba's internals, so only the
process that fills the cache uses it. If that fails, it is logged and run again without. A test fails then, and CI runs
it on the oldest and on the newest Numba.
"""

import platform
from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler

# Vector loops that are also unrolled eightfold take long to build, and are no faster on a few hundred particles.
binding.set_option("", "--unroll-runtime=false")
if platform.machine() in ("x86_64", "AMD64"):  # LLVM would make branches of a running maximum, which chance decides
    binding.set_option("", "--x86-cmov-converter=false")


class _Part(codegen.JITCodeLibrary):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        """That is left to the entry."""

    def _finalize_final_module(self) -> None:
        """Assemble nothing but the variables in which Numba notes each function's environment."""
        whole = self._final_module
        variables = [str(each) for each in whole.global_variables if "NumbaEnv" in each.name]
        self._final_module = binding.parse_assembly("\n".join(variables))
        super()._finalize_final_module()
        self._final_module = whole


class _Compiler(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _Part(target.codegen(), "part"), *rest)


AS_PART = {"no_cpython_wrapper": True, "pipeline_class": _Compiler}
