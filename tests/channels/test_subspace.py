import cirq
import numpy as np
import pytest
from qiskit import quantum_info as info
from qiskit.circuit.library import CXGate

from rstbench import BitOrderError, InputError
from rstbench.channels import average_fidelity, channel_fidelity
from tests.channels.maps import design_average, random_kraus, random_unitary, swap_order

QUBITS = [0, 1, 3, 4]
CZ = np.diag([1, 1, 1, -1])


def leaky_cz(angle):
    gate = np.eye(9)
    gate[np.ix_([4, 6], [4, 6])] = [[-np.cos(angle), np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    return gate


def embedded(gate, indices, size):
    matrix = np.eye(size, dtype=complex)
    matrix[np.ix_(indices, indices)] = gate
    return matrix


@pytest.mark.parametrize(
    "options", [{"subspace": QUBITS}, {"subspace": "qubits", "levels": (3, 3)}]
)
@pytest.mark.parametrize("target", [CZ, leaky_cz(0), cirq.CZ], ids=["small", "full", "cirq"])
def test_a_leaky_cz_has_its_closed_form(options, target):
    result = channel_fidelity(leaky_cz(0.3), target, **options)
    cosine, leaked = np.cos(0.3), np.sin(0.3) ** 2
    assert result.dimension == 4
    assert result.average_fidelity == pytest.approx(((3 + cosine) ** 2 + 3 + cosine**2) / 20)
    assert result.leakage == pytest.approx(leaked / 4)
    assert result.seepage == pytest.approx(leaked / 5)
    assert result.worst_survival == pytest.approx(1 - leaked)
    assert result.best_survival == pytest.approx(1)
    assert not result.trace_preserving


def test_leakage_is_told_from_loss():
    result = channel_fidelity(0.9**0.5 * leaky_cz(0.3), CZ, subspace=QUBITS)
    assert result.survival + result.leakage == pytest.approx(0.9)


def test_indices_come_in_the_order_of_the_targets_basis():
    kraus, target, order = random_kraus(7, 3, seed=1), random_unitary(3, seed=2), [5, 0, 3]
    expected = design_average(kraus[:, order][:, :, order], target)
    assert average_fidelity(kraus, target, subspace=order) == pytest.approx(expected, abs=1e-12)


def test_unequal_levels_in_every_form():
    # Qudit 0 has three levels and controls qudit 1, which has four.
    q0_first = embedded(cirq.unitary(cirq.CNOT), [0, 1, 4, 5], 12)
    q0_last = swap_order(q0_first, (3, 4))
    for target in (CXGate(), cirq.CNOT):
        for channel, options in (
            (cirq.MatrixGate(q0_first, qid_shape=(3, 4)), {}),
            (info.Operator(q0_last, input_dims=(3, 4), output_dims=(3, 4)), {}),
            (q0_first, {"levels": (3, 4), "bit_order": "q0-first"}),
            (q0_last, {"levels": (3, 4), "bit_order": "q0-last"}),
        ):
            assert average_fidelity(channel, target, subspace="qubits", **options) == pytest.approx(
                1
            )
    with pytest.raises(BitOrderError):
        average_fidelity(q0_first, CZ, subspace="qubits", levels=(3, 4))


def test_indices_beside_a_cirq_gate_follow_the_stated_order():
    gate = cirq.MatrixGate(np.kron(np.roll(np.eye(3), 1, 0), np.eye(3)), qid_shape=(3, 3))
    assert channel_fidelity(gate, subspace=[0, 1, 2], bit_order="q0-first").leakage == 1
    assert channel_fidelity(gate, subspace=[0, 1, 2], bit_order="q0-last").leakage == 0
    with pytest.raises(BitOrderError):
        channel_fidelity(gate, subspace=[0, 1, 2])


def test_a_qutrit_circuit_against_a_qubit_circuit():
    channel = cirq.Circuit(
        cirq.MatrixGate(leaky_cz(0), qid_shape=(3, 3)).on(*cirq.LineQid.range(2, dimension=3))
    )
    target = cirq.Circuit(cirq.CZ(*cirq.LineQubit.range(2)))
    assert average_fidelity(channel, target, subspace="qubits") == pytest.approx(1)


def test_a_qutrit_stands_for_the_qubit_in_its_place():
    gate = cirq.MatrixGate(np.diag([1, 1, 1, -1, 1, 1]), qid_shape=(3, 2))
    channel = cirq.Circuit(gate(cirq.LineQid(0, dimension=3), cirq.LineQubit(1)))
    target = cirq.Circuit(cirq.CZ(*cirq.LineQubit.range(2)))
    assert average_fidelity(channel, target, subspace="qubits") == pytest.approx(1)
    with pytest.raises(InputError, match="name a subspace"):
        average_fidelity(channel, target)


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        (CZ, {}, "name the subspace"),
        (CZ, {"subspace": "qubits"}, "state levels"),
        (CZ, {"subspace": "low"}, "'qubits' or a list"),
        (CZ, {"subspace": "qubits", "levels": (2, 3)}, "make 6 states"),
        (CZ, {"subspace": "qubits", "levels": 3}, "list of whole numbers"),
        (CZ, {"subspace": [0, 1, 3]}, "must match either"),
        (CZ, {"subspace": [0, 1, 3, 3]}, "different indices"),
        (CZ, {"subspace": [0, 1, 3, 9]}, "from 0 to 8"),
        (CZ, {"subspace": [0, 1, 3, -1]}, "at least 0"),
        (CZ, {"subspace": [0, 1.5]}, "whole number"),
        (CZ, {"subspace": {0, 1, 3, 4}}, "not a set"),
        (CZ, {"subspace": []}, "list of whole numbers"),
        (None, {"subspace": np.arange(9) < 2}, "mask"),
        (leaky_cz(0.1), {"subspace": QUBITS}, "out of the subspace"),
        (None, {"bit_order": "big"}, "bit_order"),
    ],
)
def test_a_bad_subspace_is_refused(target, options, message):
    with pytest.raises(InputError, match=message):
        channel_fidelity(leaky_cz(0.3), target, **options)
