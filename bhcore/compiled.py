"""The one way that functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    # No fastmath: a seed must give the same bits on every processor.
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install folder nor the user's cache folder is writable
        return cast(F, numba.njit(**options)(function))


def compiled(function: F) -> F:
    """Compile with numba on first use, and cache the machine code on disk."""
    return _compile(function)


def inlined(function: F) -> F:
    """Like `compiled`, for a small step of a hot loop, where a call would cost more than it."""
    return _compile(function, forceinline=True)
