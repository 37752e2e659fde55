"""Circuits of several geometries and gate sets, and their probabilities by a plain state vector."""

import numpy as np
from scipy.stats import unitary_group

from rstbench import Circuit, Gate

PLENTY = 1 << 30


def rzz(angle, qubits):
    return Gate(tuple(qubits), np.diag(np.exp(-0.5j * angle * np.array([1, -1, -1, 1]))))


def layered(qubits, layers, seed):
    """Haar-random one-qubit gates before, between and after some layers of gates."""
    rng = np.random.default_rng(seed)
    gates = []
    for layer in [*layers, []]:
        gates += [Gate((q,), unitary_group.rvs(2, random_state=rng)) for q in range(qubits)]
        gates += layer
    return Circuit(qubits, tuple(gates))


def trapped_ions(qubits, depth, seed):
    rng = np.random.default_rng(seed)
    pairings = [rng.permutation(qubits).reshape(-1, 2).tolist() for _ in range(depth)]
    return layered(qubits, [[rzz(np.pi / 2, pair) for pair in pairs] for pairs in pairings], seed)


def chain(qubits, depth, seed, *, name="cz", angles=()):
    layers = [
        [Gate.named(name, (q, q + 1), angles) for q in range(layer % 2, qubits - 1, 2)]
        for layer in range(depth)
    ]
    return layered(qubits, layers, seed)


def qaoa(qubits, rounds, seed):
    rng = np.random.default_rng(seed)
    edges = [rng.choice(qubits, 2, replace=False).tolist() for _ in range(2 * qubits)]
    gates = [Gate.named("h", [q]) for q in range(qubits)]
    for _ in range(rounds):
        gates += [rzz(rng.uniform(0, np.pi), edge) for edge in edges]
        gates += [Gate.named("rx", [q], [rng.uniform(0, np.pi)]) for q in range(qubits)]
    return Circuit(qubits, tuple(gates))


def ghz(qubits, *, measured=()):
    links = (Gate.named("cx", [q, q + 1]) for q in range(qubits - 1))
    return Circuit(qubits, (Gate.named("h", [0]), *links), tuple(measured))


def uniform_bits(count, width, seed):
    return np.random.default_rng(seed).integers(2, size=(count, width), dtype=np.uint8)


def exact(circuit, bits):
    """Apply the gates one by one to an array with an axis for each qubit."""
    state = np.zeros((2,) * circuit.qubits, complex)
    state.flat[0] = 1
    for gate in circuit.gates:
        axes = gate.qubits[::-1]
        front = np.moveaxis(state, axes, range(len(axes)))
        front = (gate.matrix @ front.reshape(len(gate.matrix), -1)).reshape(state.shape)
        state = np.moveaxis(front, range(len(axes)), axes)
    p = (np.abs(state) ** 2).sum(axis=tuple(range(bits.shape[1], circuit.qubits)))
    return p[tuple(bits.T)]
