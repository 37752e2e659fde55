"""A number with its standard error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
# Whatever numpy.random.default_rng takes.
Seed = (
    int
    | Sequence[int]
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | None
)


@dataclass(frozen=True)
class Estimate:
    """A value and its one-sigma standard error.

    A single observation has no standard error: `stderr` is then NaN, and null in JSON.

    >>> print(Estimate(0.374122, 0.001795))
    0.3741 ± 0.0018
    """

    value: float
    stderr: float

    def __str__(self) -> str:
        if math.isnan(self.stderr):
            return f"{self.value:.4g} ± ?"
        if self.stderr <= 1e-10 * max(1, abs(self.value)) < abs(self.value):
            return f"{self.value:.6g} ± 0"  # what is left is rounding
        if not 1e-6 <= self.stderr < 1e4:
            return f"{self.value:.4g} ± {self.stderr:.2g}"
        decimals = max(0, 1 - math.floor(math.log10(self.stderr)))
        return f"{self.value:z.{decimals}f} ± {self.stderr:.{decimals}f}"

    def to_dict(self) -> dict[str, float | None]:
        """Return `value` and `stderr` for strict JSON."""
        return {"value": self.value, "stderr": None if math.isnan(self.stderr) else self.stderr}


def sample_mean(values: Floats, counts: Integers) -> Estimate:
    """Return the mean of `values`, each seen `counts` times.

    The error is the sample standard deviation over the square root of the number of observations.
    """
    total = float(counts.sum())
    mean = float((counts * values).sum()) / total
    if total < 2:
        return Estimate(mean, math.nan)
    variance = float((counts * (values - mean) ** 2).sum()) / (total - 1)
    return Estimate(mean, math.sqrt(variance / total))


def independent_product(factors: Sequence[Estimate]) -> Estimate:
    """Return the product of independent estimates, with its error to first order."""
    values = [factor.value for factor in factors]
    terms = [
        factor.stderr * math.prod(values[:k] + values[k + 1 :]) for k, factor in enumerate(factors)
    ]
    return Estimate(math.prod(values), math.hypot(*terms))
