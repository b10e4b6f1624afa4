"""Type aliases that every layer shares."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.int64]

Progress = Callable[[float], None]
"""Called now and then with the share that is done, from 0 to 1."""


def unwatched(_: float) -> None:
    """The progress of work that nobody is following."""
