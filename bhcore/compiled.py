"""The one way that functions are compiled. With `NUMBA_DISABLE_JIT=1` they stay plain Python."""

from collections.abc import Callable
from pickle import UnpicklingError
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F, **options: Any) -> F:
    """Compile with numba on first use, and keep the machine code on disk."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        fast: Any = numba.njit(function, cache=True, **options)
    except RuntimeError:  # neither the install folder nor the user's cache folder is writable
        fast = numba.njit(function, **options)

    def load_or_compile(signature: Any, attempt: Any = fast.compile) -> Any:
        try:
            return attempt(signature)
        except (EOFError, UnpicklingError):  # a file of the cache is empty or cut off
            fast.recompile()
            return attempt(signature)

    fast.compile = load_or_compile
    return fast


def inlined(function: F, **options: Any) -> F:
    """For a part of a `compiled` function. Called from Python, it runs as plain Python."""
    return register_jitable(forceinline=True, error_model="numpy", **options)(function)
