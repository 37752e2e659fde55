"""Gates, noise and circuits of Qiskit, Aer and Cirq, and their qubit orders."""

from itertools import permutations

import cirq
import numpy as np
import pytest
import sympy
from qiskit import QuantumCircuit, transpile
from qiskit import quantum_info as info
from qiskit.circuit import Gate, Parameter, library
from qiskit.transpiler import CouplingMap
from qiskit_aer import noise

from rstbench import BitOrderError, InputError, TooLargeError
from rstbench.channels import average_fidelity, channel_fidelity, entanglement_fidelity
from tests.channels.maps import design_average, noisy_gate, random_unitary, swap_order

A, B, C = cirq.LineQubit.range(3)


def exactly(value):
    return pytest.approx(value, abs=1e-12, rel=0)


def circuit_of(qubits, *placed):
    circuit = QuantumCircuit(qubits)
    for operation, wires in placed:
        circuit.append(operation, wires)
    return circuit


def test_cnot_is_cnot_in_both_directions():
    forward = [library.CXGate(), info.Clifford(library.CXGate()), cirq.CNOT, cirq.CNOT(A, B)]
    backward = [circuit_of(2, (library.CXGate(), [1, 0])), cirq.Circuit(cirq.CNOT(B, A))]
    for channel in forward:
        assert all(average_fidelity(channel, same) == exactly(1) for same in forward)
        assert all(average_fidelity(channel, other) == exactly(0.25) for other in backward)
    assert average_fidelity(*backward) == exactly(1)


@pytest.mark.parametrize("lossy", [False, True])
def test_a_channel_from_one_and_an_asymmetric_target_from_the_other(lossy):
    kraus, target = noisy_gate(4, seed=1, lossy=lossy)  # in Qiskit's order
    expected = design_average(kraus, target)
    cirq_channel = cirq.KrausChannel([swap_order(k, (2, 2)) for k in kraus])
    cirq_target = cirq.MatrixGate(swap_order(target, (2, 2)))
    assert average_fidelity(cirq_channel, library.UnitaryGate(target)) == exactly(expected)
    assert average_fidelity(info.Kraus(list(kraus)), cirq_target) == exactly(expected)
    assert average_fidelity(cirq_channel, cirq_target) == exactly(expected)
    assert average_fidelity(cirq_channel, info.Operator(cirq.unitary(cirq_target))) < expected - 0.1


def test_a_bare_array_has_qiskits_order_and_is_not_guessed_beside_cirq():
    cirqs, qiskits = cirq.unitary(cirq.CNOT), library.CXGate().to_matrix()
    assert average_fidelity(qiskits, library.CXGate()) == exactly(1)
    for gate in (cirq.CNOT, library.CXGate()):
        for array, order in ((cirqs, "q0-first"), (qiskits, "q0-last")):
            assert average_fidelity(gate, array, bit_order=order) == exactly(1)
            assert average_fidelity(array, gate, bit_order=order) == exactly(1)
    for pair in ((cirq.CNOT, cirqs), (cirq.kraus(cirq.CNOT), cirq.CNOT)):
        with pytest.raises(BitOrderError, match="q0-first for Cirq"):
            average_fidelity(*pair)
    assert average_fidelity(cirq.ISWAP, cirq.unitary(cirq.ISWAP)) == exactly(1)
    assert average_fidelity(cirq.CNOT, library.CXGate(), bit_order="q0-first") == exactly(1)


def test_qudits_of_unequal_dimension():
    unitary = random_unitary(6, seed=1)
    gate = cirq.MatrixGate(unitary, qid_shape=(2, 3))
    operator = info.Operator(swap_order(unitary, (2, 3)), input_dims=(2, 3), output_dims=(2, 3))
    assert average_fidelity(gate, operator) == exactly(1)
    assert average_fidelity(gate, unitary, bit_order="q0-first") == exactly(1)
    with pytest.raises(InputError, match="same qudits in the same order"):
        average_fidelity(gate, info.Operator(unitary, input_dims=(3, 2), output_dims=(3, 2)))


@pytest.mark.parametrize(
    "error",
    [
        noise.depolarizing_error(0.02, 2),
        noise.amplitude_damping_error(0.1).expand(noise.phase_damping_error(0.3)),
        noise.thermal_relaxation_error(50, 30, 1),
        noise.thermal_relaxation_error(50, 70, 1),
        noise.PauliError(["II", "XZ"], [0.9, 0.1]),
        noise.PauliLindbladError(["IX", "ZZ"], [0.01, 0.02]),
    ],
)
def test_aers_errors_agree_with_qiskit(error):
    target = info.Operator(random_unitary(2**error.num_qubits, seed=1))
    for ideal in (None, target):
        expected = info.average_gate_fidelity(error.to_quantumchannel(), ideal)
        assert average_fidelity(error, ideal) == exactly(expected)


def test_weak_noise_appended_to_a_circuit_is_kept():
    circuit = circuit_of(1, (noise.pauli_error([("I", 1 - 2e-9), ("X", 2e-9)]), [0]))
    assert 1 - entanglement_fidelity(circuit) == pytest.approx(2e-9, rel=1e-5)


@pytest.mark.parametrize("rounds", [1, 4], ids=["few branches", "more branches than D²"])
def test_one_noisy_circuit_in_both_frameworks(rounds):
    ideal, noisy, cirqs = QuantumCircuit(3), QuantumCircuit(3), cirq.Circuit()
    for k in range(rounds):
        gate = random_unitary(4, seed=k)
        for circuit in (ideal, noisy):
            circuit.unitary(gate, [2, 0])
            circuit.cx(0, 1)
            circuit.barrier()
        noisy.append(noise.amplitude_damping_error(0.1), [0])
        noisy.append(info.Kraus([0.9**0.5 * np.eye(2), 0.1**0.5 * np.diag([1, 1j])]), [2])
        cirqs += [cirq.MatrixGate(gate)(A, C), cirq.CNOT(A, B), cirq.amplitude_damp(0.1)(A)]
        cirqs += cirq.S.with_probability(0.1)(C)
    expected = info.average_gate_fidelity(info.SuperOp(noisy), info.Operator(ideal))
    # Qiskit's own value for an appended error is only this precise.
    assert average_fidelity(noisy, ideal) == pytest.approx(expected, abs=1e-9)
    assert average_fidelity(cirqs, ideal) == exactly(average_fidelity(noisy, ideal))


def test_cirqs_noise_has_its_closed_forms():
    assert entanglement_fidelity(cirq.depolarize(0.1, n_qubits=2)) == exactly(0.9)
    assert entanglement_fidelity(cirq.IdentityGate(qid_shape=(3,))) == exactly(1)
    assert average_fidelity(cirq.ResetChannel(3)) == exactly(1 / 3)
    ideal = cirq.Circuit(cirq.CNOT(A, B), cirq.global_phase_operation(1j))
    assert entanglement_fidelity(ideal.with_noise(cirq.depolarize(0.1)), ideal) == exactly(0.81)
    repeated = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.bit_flip(0.1)(A)), repetitions=2)
    assert entanglement_fidelity(repeated) == exactly(0.82)


def test_a_wide_noisy_step_goes_through_the_superoperator(monkeypatch):
    circuit = cirq.Circuit([cirq.depolarize(0.1, 2)(A, B), cirq.S(A), cirq.amplitude_damp(0.2)(B)])
    expected = design_average(cirq.superoperator_to_kraus(circuit._superoperator_()), np.eye(4))
    monkeypatch.setattr("rstbench.formats.channels.process.WIDEST_STEP", 4)
    assert average_fidelity(circuit) == exactly(expected)


def test_idle_qubits():
    flip = cirq.Circuit(cirq.X(B))
    both = cirq.Circuit(cirq.X(B), cirq.phase_flip(0.3)(A))
    assert average_fidelity(both, flip) == exactly((4 * 0.7 + 1) / 5)
    assert average_fidelity(both, cirq.Circuit()) == exactly(1 / 5)
    assert channel_fidelity(flip).dimension == 2
    assert channel_fidelity(circuit_of(3, (library.XGate(), [1]))).dimension == 8
    with pytest.raises(InputError, match=r"add cirq\.I"):
        average_fidelity(flip, circuit_of(2, (library.XGate(), [1])))


def test_reset_delay_snapshots_and_nested_circuits():
    inner = circuit_of(2, (library.CXGate(), [1, 0]), (library.TGate(), [0]))
    circuit = circuit_of(3, (inner.to_instruction(), [2, 0]))
    circuit.append(library.SGate().control(1, annotated=True), [1, 2])
    expected = info.Operator(circuit)
    circuit.delay(100, 0)
    circuit.save_statevector()
    assert average_fidelity(circuit, expected) == exactly(1)
    assert average_fidelity(circuit_of(1, (library.Reset(), [0]))) == exactly(0.5)


def test_a_transpiled_circuit_is_read_on_its_authors_qubits():
    gates = [library.UnitaryGate(random_unitary(4, seed)) for seed in range(5)]
    circuit = circuit_of(3, *zip(gates, ([0, 1], [1, 2], [2, 0], [0, 1], [1, 2]), strict=True))
    line = CouplingMap.from_line(5)
    options = {"coupling_map": line, "optimization_level": 0, "routing_method": "basic"}
    moved = set()
    for start in permutations([1, 2, 3]):
        routed = transpile(circuit, initial_layout=list(start), **options)
        moved.add(sum(np.not_equal(routed.layout.final_index_layout(), start)))
        assert average_fidelity(routed, circuit) == exactly(1)
    assert 3 in moved
    with pytest.raises(InputError, match="ancilla"):
        average_fidelity(transpile(circuit, initial_layout=[0, 2, 4], **options), circuit)


def test_what_is_no_channel_is_refused():
    measured, branching = QuantumCircuit(1), QuantumCircuit(1, 1)
    measured.measure_all()
    with branching.if_test((0, 1)):
        branching.x(0)
    rotation = library.RXGate(Parameter("t"))
    for arguments, message in [
        ((measured,), "remove_final_measurements"),
        ((branching,), "control flow"),
        ((rotation,), "unbound"),
        ((circuit_of(1, (rotation, [0])),), r"unbound parameters \(t\)"),
        ((Gate("opaque", 1, []),), "neither a matrix nor a definition"),
        ((library.XGate,), "is a class"),
        (([library.XGate(), library.XGate()],), "into a circuit"),
        ((noise.NoiseModel(),), "cannot read a map from NoiseModel"),
        ((cirq.Circuit(cirq.X(A), cirq.measure(A)),), "drop_terminal_measurements"),
        ((cirq.X(A).with_classical_controls("m"),), "classical control"),
        ((cirq.X ** sympy.Symbol("t"),), "resolve_parameters"),
        ((cirq.Circuit(),), "no qubit"),
        (([cirq.X(A)],), "cirq.Circuit"),
        ((cirq.X(A), cirq.X(B)), "on different qudits"),
        ((cirq.CNOT(B, A), cirq.CNOT), "not in sorted order"),
    ]:
        with pytest.raises(InputError, match=message):
            average_fidelity(*arguments)


def test_a_circuit_too_large_to_multiply_out_names_the_estimate():
    with pytest.raises(TooLargeError, match="estimate_average_fidelity"):
        average_fidelity(QuantumCircuit(40))
