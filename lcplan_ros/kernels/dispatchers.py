"""numba's dispatchers, changed so that nothing is compiled twice.

This package reaches into numba, whose version therefore has an upper bound in pyproject.toml.
"""

from __future__ import annotations

import copy
import functools
import pickle
from collections.abc import Callable, Mapping
from typing import Any

import numba
from numba.core import types
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from lcplan_ros.kernels.arguments import CheckingApi, is_checked
from lcplan_ros.support.children import locked


def cache_folder() -> str:
    """Return a folder of the kernels' cache."""
    return str(FunctionCache(cache_folder).cache_path)


class _Dispatcher(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would compile a function anew for each constant that it is called with."""
        plain = {name: types.unliteral(kind) for name, kind in dict(kws).items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), plain)


class _Index(IndexDataCacheFile):
    def _load_index(self) -> Any:
        """One that an earlier version left may name types that have since moved. It is only stale."""
        try:
            return super()._load_index()
        except (ImportError, AttributeError, EOFError, pickle.UnpicklingError):
            return {}


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any], stamp: object) -> None:
        super().__init__(function)
        stamps = self._impl.locator.get_source_stamp(), stamp
        self._cache_file = _Index(self._cache_path, self._impl.filename_base, stamps)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba would first import all that it can compile, which takes longer than the loading itself."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class Kernel(_Dispatcher):
    """Cached on disk. While one process compiles it, the others wait, and then load it."""

    def __init__(self, function: Callable[..., Any], options: Mapping[str, Any], stamp: object) -> None:
        """The cache is stale once `stamp` changes. By itself, numba notices only edits to the one file."""
        super().__init__(
            function, targetoptions={**options, "no_cfunc_wrapper": True}, pipeline_class=_Checking
        )
        self._entry: Callable[..., Any] | None = None  # of the machine code for the first types
        self._cache = _Cache(function, stamp)

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        if self._entry is not None and not keywords:
            try:
                return self._entry(*args)
            except TypeError:  # see arguments.py
                pass
        return super().__call__(*args, **keywords)

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock, locked(self._cache._cache_file._index_path + ".lock"):
            entry = super().compile(sig)
        if self._entry is None and all(map(is_checked, sig)):
            self._entry = entry
        return entry


class _Checking(Compiler):
    def __init__(self, typing: Any, target: Any, *more: Any, **options: Any) -> None:
        super().__init__(typing, target, *more, **options)
        self.state.targetctx = own = copy.copy(self.state.targetctx)
        own.get_python_api = functools.partial(CheckingApi, own)


class Helper(_Dispatcher):
    """Only ever linked into its callers, which optimise it and make its machine code."""

    def __init__(
        self, function: Callable[..., Any], options: Mapping[str, Any], inlined: bool = True
    ) -> None:
        unwrapped = {"forceinline": inlined, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions={**options, **unwrapped}, pipeline_class=_ForLinking)
        self._whole = functools.cache(lambda: numba.jit(**options)(function))

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        """A call from Python, such as a test's, gets a copy that is compiled in full."""
        return self._whole()(*args, **keywords)


class _Unfinished(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _NoEngine:
    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, env: object) -> None:
        """It would be written into the machine code, of which there is none."""


class _ForLinking(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *more: Any, **options: Any) -> None:
        super().__init__(typing, target, _Unfinished(_NoEngine(target.codegen()), "helper"), *more, **options)
