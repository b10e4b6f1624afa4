"""The types that every layer shares, and the tests for numbers that callers pass."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import TypeGuard

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.int64]

Progress = Callable[[float], None]
"""Called now and then with the share that is done, from 0 to 1."""


def unwatched(_: float) -> None:
    """The progress of work that nobody is following."""


def is_whole(value: object) -> TypeGuard[int]:
    """Whether it is an integer of Python's or NumPy's. True and False are not."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_real(value: object) -> TypeGuard[float]:
    """Whether it is a real number of Python's or NumPy's. True and False are not."""
    return isinstance(value, Real) and not isinstance(value, bool)
