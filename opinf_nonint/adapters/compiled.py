"""Compile a stepping loop with numba."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """``function`` as machine code that releases the GIL, cached on disk where that is possible."""
    try:
        return numba.njit(function, cache=True, nogil=True)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return numba.njit(function, nogil=True)
