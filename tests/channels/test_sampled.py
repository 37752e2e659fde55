from concurrent.futures import ThreadPoolExecutor

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from rstbench import BitOrderError, InputError, TooLargeError
from rstbench.channels import average_fidelity, estimate_average_fidelity
from tests.channels.maps import design_average, noisy_gate, random_kraus, random_unitary
from tests.helpers import assert_covers, assert_near

KRAUS, TARGET = noisy_gate(6, seed=1, lossy=True)
EXACT = design_average(KRAUS, TARGET)


def test_every_form_gives_the_same_estimate():
    reference = estimate_average_fidelity(KRAUS, TARGET, seed=1)
    assert_near(reference, EXACT)
    for channel, target in [
        (lambda psi: KRAUS @ psi, TARGET),
        (lambda psi: (k @ psi for k in KRAUS), lambda psi: TARGET @ psi),
        ([sparse.csr_array(k) for k in KRAUS], aslinearoperator(TARGET)),
    ]:
        estimate = estimate_average_fidelity(channel, target, dimension=6, seed=1)
        assert estimate.value == pytest.approx(reference.value, abs=1e-12)


def test_the_error_bar_covers():
    estimates = [
        estimate_average_fidelity(lambda psi: KRAUS @ psi, TARGET, states=20, seed=seed)
        for seed in range(120)
    ]
    assert_covers(estimates, EXACT)


def test_a_map_too_large_to_store_which_works_in_place():
    size = 1 << 16

    def damp_upper_half(psi):
        psi[size // 2 :] *= 0.8
        return psi

    estimate = estimate_average_fidelity(damp_upper_half, dimension=size, states=10, seed=1)
    assert_near(estimate, (size * 0.9**2 + 0.82) / (size + 1))
    assert estimate.stderr < 3e-4


@pytest.mark.parametrize("strength", [1e-5, 0.3])
def test_a_noisy_circuit_agrees_with_its_exact_value_even_for_rare_errors(strength):
    a, b = cirq.LineQubit.range(2)
    ideal = cirq.Circuit(cirq.MatrixGate(random_unitary(4, seed=1))(b, a), cirq.T(a))
    noisy = ideal.with_noise(cirq.amplitude_damp(strength)) + cirq.depolarize(strength)(b)
    exact = average_fidelity(noisy, ideal)
    estimate = estimate_average_fidelity(noisy, ideal, states=300, seed=1)
    assert_near(estimate, exact)
    assert estimate.stderr < 0.04 * (1 - exact)


def test_a_circuit_too_large_to_multiply_out():
    qubits = cirq.LineQubit.range(13)
    noisy = cirq.Circuit(cirq.H.on_each(qubits), cirq.depolarize(0.01).on_each(qubits))
    ideal = QuantumCircuit(13)
    ideal.h(range(13))
    estimate = estimate_average_fidelity(noisy, ideal, states=4, seed=1)
    assert estimate.value == pytest.approx((2**13 * 0.99**13 + 1) / (2**13 + 1), abs=1e-4)


def test_a_subspace():
    kraus, target, states = random_kraus(5, 2, seed=1), random_unitary(2, seed=2), [3, 1]
    estimate = estimate_average_fidelity(
        lambda psi: kraus @ psi, target, dimension=5, subspace=states, states=400, seed=1
    )
    assert_near(estimate, design_average(kraus[:, states][:, :, states], target))


def test_a_function_beside_cirq_needs_its_order():
    def cnot(psi):
        return cirq.unitary(cirq.CNOT) @ psi

    with pytest.raises(BitOrderError):
        estimate_average_fidelity(cnot, cirq.CNOT)
    estimate = estimate_average_fidelity(cnot, cirq.CNOT, bit_order="q0-first", states=3, seed=1)
    assert estimate.value == pytest.approx(1)


def test_the_seed_decides_on_any_executor():
    with ThreadPoolExecutor(2) as pool:
        spread = estimate_average_fidelity(KRAUS, TARGET, seed=5, executor=pool)
    assert spread == estimate_average_fidelity(KRAUS, TARGET, seed=5)
    assert spread != estimate_average_fidelity(KRAUS, TARGET, seed=6)


@pytest.mark.parametrize(
    ("channel", "options", "message"),
    [
        (np.copy, {"dimension": None}, "state dimension"),
        (np.eye(2), {}, "leave out dimension"),
        (np.copy, {"states": 1}, "at least 2"),
        (lambda psi: 1.01 * psi, {}, "increases trace"),
        (np.diag([1.01, 0, 0]), {}, "increases trace"),
        (lambda psi: np.nan * psi, {}, "channel: .*NaN"),
        (sparse.diags_array([1, 1, np.nan]), {}, "NaN"),
        (lambda psi: psi[:2], {}, r"shape \(2,\)"),
        (lambda psi: None, {}, "returned None"),
        (lambda psi: np.outer(psi, psi.conj()), {}, "density matrix"),
        (np.copy, {"target": lambda psi: psi / 2}, "not unitary"),
        (np.copy, {"target": np.eye(3) / 2}, "not unitary"),
        (np.copy, {"target": np.eye(2)}, "3 states and the target 2"),
        (np.copy, {"target": np.eye(3)[::-1], "subspace": [0, 1]}, "out of the subspace"),
    ],
)
def test_bad_input_is_refused(channel, options, message):
    with pytest.raises(InputError, match=message):
        estimate_average_fidelity(channel, **{"dimension": 3, "seed": 1} | options)


def test_vectors_too_large_are_refused():
    with pytest.raises(TooLargeError):
        estimate_average_fidelity(np.copy, dimension=2**50)
