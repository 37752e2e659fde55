"""The running mean of a trace over random states, and its error."""

import math
from typing import Any

import numpy as np

from rstbench.physics.states import Vector
from rstbench.physics.variances import trace_variance

_ROUNDING = 1e-12


class RunningTrace:
    """Sums over states. The error is exact if there is a `matrix`, and else measured."""

    def __init__(self, case: str, average: str, matrix: Any) -> None:
        self.count, self.is_real = 0, True
        self._case, self._average, self._matrix = case, average, matrix
        self._unit, self._exact_variance = 1.0, math.nan
        self._total, self._weights, self._squared_weights = 0j, 0.0, 0.0
        self._residuals = self._scatter = 0.0
        self._diagonal: Any = 0.0

    def add(self, state: Vector, image: Vector) -> None:
        """Take in a state Φ and its image XΦ."""
        if not self.count:
            self._choose_unit(float(np.abs(image).max()))
        size, norm, image = len(state), _squared_norm(state), image / self._unit
        terms = state.conj() * image * (size / norm)
        sample, weight = complex(terms.sum()), norm if self._average == "M2" else 1.0
        self.count += 1
        self.is_real &= bool(abs(sample.imag) <= _ROUNDING * np.abs(terms).sum())
        self._total += weight * sample
        self._weights += weight
        self._squared_weights += weight**2
        if self._matrix is not None:
            return
        # D‖(X − ⟨X⟩)Φ‖² has the mean (D Tr XX† − |Tr X|²)/(D + 1).
        self._residuals += size * _squared_norm(image - sample / size * state) / norm
        if self._case == "C":
            # Each term has the mean Xᵢᵢ, and their variances add up to that of the trace.
            surprise = terms - self._diagonal
            self._diagonal = self._diagonal + surprise / self.count
            self._scatter += _squared_norm(surprise) * (1 - 1 / self.count)

    def _choose_unit(self, largest: float) -> None:
        """Squares of Boltzmann weights and the like would overflow, or vanish."""
        matrix = self._matrix
        if largest and not 1e-100 < largest < 1e100:
            self._unit = largest
            matrix = None if matrix is None else matrix / largest
        if matrix is not None:
            self._exact_variance = trace_variance(matrix, case=self._case)

    @property
    def value(self) -> complex:
        """The estimate so far."""
        return self._unit * self._total / self._weights

    @property
    def stderr(self) -> float:
        """Its standard error."""
        if self._matrix is not None:
            variance = self._exact_variance
        elif self._case == "C" and self.count > 1:
            variance = self._scatter / (self.count - 1)
        else:
            variance = self._residuals / self.count
        return self._unit * math.sqrt(variance * self._squared_weights) / self._weights


def _squared_norm(vector: Vector) -> float:
    return float(np.square(vector.real).sum() + np.square(vector.imag).sum())
