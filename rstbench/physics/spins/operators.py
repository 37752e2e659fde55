"""What the algorithms need to know about a matrix that is never stored."""

from abc import ABC, abstractmethod

import numpy as np

from rstbench.physics.spins.vectors import Vector


class Operator(ABC):
    """A linear map of a space onto itself.

    Attributes:
        dimension: The length of its vectors.
        is_real: Whether its matrix is real, so that it also takes real vectors.
    """

    dimension: int
    is_real: bool

    @abstractmethod
    def step(
        self, x: Vector, added: Vector, out: Vector, scale: float, shift: float, keep: float
    ) -> float:
        """Set out = scale·(A − shift)x + keep·added, and return Re⟨x|out⟩.

        This is one step of the Lanczos or Chebyshev recursion. `out` may be `added`, but not x.
        """

    def __call__(self, x: Vector, out: Vector | None = None) -> Vector:
        """Return Ax."""
        out = np.empty_like(x) if out is None else out
        self.step(x, out, out, 1.0, 0.0, 0.0)
        return out

    @property
    def dtype(self) -> type:
        """The smallest type of number that its vectors can have."""
        return float if self.is_real else complex

    def dense(self) -> Vector:
        """Return the matrix."""
        units: Vector = np.eye(self.dimension, dtype=self.dtype)
        return np.array([self(unit) for unit in units]).T
