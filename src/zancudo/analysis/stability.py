"""Linear stability of one place or of a network: a Jacobian's spectrum, and the verdict on it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs, splu

from zancudo._types import Complexes, Floats, Indices

Stability = Literal["stable", "unstable", "non-hyperbolic", "undecided", "undefined"]
"""With an eigenvalue on the imaginary axis and none to its right, it is non-hyperbolic. It is
undecided if only part of the spectrum is known, and undefined where there is no derivative."""

Matrix = Floats | sparse.csr_array

WHOLE_SPECTRUM = 1_500
_LARGEST_FACTORISED = 12_000
_NEAREST = 12
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Eigenvalues, rightmost first, with real parts that are only rounding error set to 0.

    Unless `complete`, those of large blocks are only the nearest to zero.
    """

    eigenvalues: Complexes
    complete: bool = True

    @property
    def verdict(self) -> Stability:
        if (self.eigenvalues.real > 0).any():
            return "unstable"
        if not self.complete:
            return "undecided"
        return "non-hyperbolic" if (self.eigenvalues.real == 0).any() else "stable"


def spectrum(jacobian: Matrix, sizes: Matrix | None = None) -> Spectrum:
    """The eigenvalues, block by block. `sizes` bounds the terms that were summed in each entry.

    Each irreducible block is judged by its own scale, so that a slow rate beside a fast one is not
    mistaken for zero.
    """
    matrix = sparse.csr_array(jacobian)
    scale = abs(matrix) if sizes is None else sparse.csr_array(sizes)
    found: list[Any] = [np.zeros(0)]
    noise: list[Any] = [np.zeros(0)]
    complete, diagonal, own = True, matrix.diagonal(), scale.diagonal()
    for index in blocks(matrix):
        if len(index) == 1:
            values, size = diagonal[index], own[index[0]]
        else:
            block = matrix[index][:, index]
            small = len(index) <= WHOLE_SPECTRUM
            values = np.linalg.eigvals(block.toarray()) if small else _nearest_to_zero(block)
            size, complete = _balanced_norm(scale[index][:, index]), complete and small
        found.append(values)
        noise.append(np.full(len(values), _ROUNDING * size))
    values = np.concatenate(found).astype(complex)
    values.real[abs(values.real) <= np.concatenate(noise)] = 0.0
    return Spectrum(values[np.lexsort((-values.imag, -values.real))], complete)


def blocks(jacobian: Matrix) -> Iterator[Indices]:
    """The irreducible diagonal blocks, whose eigenvalues together are the matrix's."""
    if jacobian.shape[0]:
        pattern = sparse.csr_array(jacobian, copy=True)
        pattern.eliminate_zeros()
        label = connected_components(pattern, connection="strong")[1]
        members = np.split(np.argsort(label, kind="stable"), np.bincount(label).cumsum()[:-1])
        yield from sorted(members, key=lambda index: index[0])


def _balanced_norm(sizes: Any) -> float:
    """About the spectral radius, which unlike a norm does not depend on the units of counts."""
    vector, logarithms = np.ones(sizes.shape[0]), []
    for _ in range(24):
        vector = sizes @ vector
        logarithms.append(np.log(vector.max()))
        vector /= vector.max()
    return float(np.exp(np.mean(logarithms[12:])))


def _nearest_to_zero(matrix: Any) -> Complexes:
    if matrix.shape[0] > _LARGEST_FACTORISED:
        return np.zeros(0, complex)
    shift = 1e-7  # beside zero, in case zero is an eigenvalue
    shifted = sparse.csc_array(matrix - shift * sparse.eye_array(matrix.shape[0]))
    operator: Any = LinearOperator
    inverse = operator(matrix.shape, splu(shifted).solve, dtype=float)
    found: Any
    try:
        found = eigs(inverse, _NEAREST, v0=np.ones(matrix.shape[0]), tol=1e-8, maxiter=30)[0]
    except ArpackNoConvergence as partly:
        found = partly.eigenvalues
    return np.asarray(shift + 1 / found, complex)
