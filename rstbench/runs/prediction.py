"""The fidelity that a device's calibration predicts for a circuit."""

from qiskit import QuantumCircuit

from rstbench.channels.rates import pauli_error_from_fidelity
from rstbench.runs.native import operations
from rstbench.runs.selection import Selection


def predict(circuit: QuantumCircuit, selection: Selection) -> tuple[float, ...] | None:
    """Return, for each patch, the product of (1 − error) over its gates and measurements.

    A gate counts with its Pauli error. One-qubit gates without a figure, such as a virtual rz,
    count as perfect, but if a coupler or a readout has none there is no prediction.
    """
    device = selection.device
    coupler_errors = {coupler.qubits: coupler.error for coupler in device.couplers or ()}
    patch_of = {qubit: k for k, patch in enumerate(selection.patches) for qubit in patch}
    survival = [1.0] * len(selection.patches)
    for instruction, qubits in operations(circuit):
        if instruction.name == "barrier":
            continue
        if instruction.name == "measure":
            error = device.readout_errors.get(qubits[0])
        elif len(qubits) == 1:
            error = _pauli(device.gate_errors.get(qubits[0], {}).get(instruction.name, 0.0), 2)
        else:
            error = _pauli(coupler_errors[qubits[0], qubits[1]], 4)
        if error is None:
            return None
        survival[patch_of[qubits[0]]] *= 1 - error
    return tuple(survival)


def _pauli(infidelity: float | None, dimension: int) -> float | None:
    if infidelity is None:
        return None
    if infidelity >= dimension / (dimension + 1):  # how a backend marks a broken gate
        return 1.0
    return pauli_error_from_fidelity(1 - infidelity, dimension=dimension)
