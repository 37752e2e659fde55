"""What an engine is, and how its state vector becomes a distribution."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rstbench.circuits.circuit import Circuit
from rstbench.sampling.spectrum import chunks

State = NDArray[np.complexfloating[Any, Any]]
Probabilities = NDArray[np.floating[Any]]

# The engines' own buffers, and the tables that summarise a distribution.
_OVERHEAD_BYTES = 32 << 20


@dataclass(frozen=True)
class Engine:
    """A state-vector simulator and its costs. `benchmarks/engines.py` measures the times.

    Attributes:
        name: What users call it.
        package: The module that it imports.
        final_state: Returns a writable state vector, in which bit k of an index is qubit k.
        import_seconds: The time to import `package`.
        update_seconds: The time for one two-qubit block, per amplitude.
        peak_bytes: The most memory that it holds, per amplitude.
    """

    name: str
    package: str
    final_state: Callable[[Circuit], State]
    import_seconds: float
    update_seconds: float
    peak_bytes: int

    @property
    def is_installed(self) -> bool:
        """Whether the package is there. It is not imported to find out."""
        return find_spec(self.package) is not None

    def seconds(self, circuits: list[Circuit]) -> float:
        """Return the expected time for these circuits, with any import still to be done."""
        updates = sum(len(circuit.gates) * 2.0**circuit.qubits for circuit in circuits)
        loading = 0 if self.package in sys.modules else self.import_seconds
        return loading + self.update_seconds * updates

    def memory(self, circuit: Circuit) -> int:
        """Return the bytes that `distribution` needs at its peak."""
        bits = len(circuit.measured)
        marginal = 12 << bits if bits < circuit.qubits else 0
        return (self.peak_bytes << circuit.qubits) + marginal + _OVERHEAD_BYTES

    def distribution(self, circuit: Circuit) -> Probabilities:
        """Return p over the measured qubits, which must be the first ones, as in a patch.

        The type of the result shows the precision that the engine worked in.
        """
        p = _squared_in_place(self.final_state(circuit))
        if len(circuit.measured) == circuit.qubits:
            return p
        by_unmeasured = p.reshape(-1, 1 << len(circuit.measured))
        return np.asarray(by_unmeasured.sum(axis=0, dtype=np.float64), dtype=p.dtype)


def _squared_in_place(state: State) -> Probabilities:
    """Overwrite the first half of a state's memory with |amplitude|², and return that half."""
    p: Probabilities = state.view(state.real.dtype)[: len(state)]
    for amplitudes, target in zip(chunks(state), chunks(p), strict=True):
        target[:] = amplitudes.real**2 + amplitudes.imag**2
    return p
