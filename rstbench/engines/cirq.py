"""Cirq's NumPy simulator, in double precision: the slowest, and an independent check."""

from collections import deque

import numpy as np

from rstbench.circuits.circuit import Circuit
from rstbench.engines.engine import Engine, State
from rstbench.formats import to_cirq


def _final_state(circuit: Circuit) -> State:
    import cirq

    # Cirq's first qubit is the highest bit of an index.
    qubits = cirq.LineQubit.range(circuit.qubits)[::-1]
    simulator = cirq.Simulator(dtype=np.complex128, split_untangled_states=False)
    steps = simulator.simulate_moment_steps(to_cirq(circuit, measure=False, qubits=qubits))
    # Unlike simulate(), the last step hands over its state without copying it.
    return np.asarray(deque(steps, maxlen=1).pop().state_vector(copy=False))


CIRQ = Engine("cirq", "cirq", _final_state, import_seconds=1.5, update_seconds=20e-9, peak_bytes=64)
