import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit import quantum_info as info
from qiskit_aer.noise import depolarizing_error
from scipy.linalg import sqrtm

from rstbench import InputError
from rstbench.channels import (
    depolarising_from_pauli_error,
    fidelity_from_pauli_error,
    pauli_error_from_depolarising,
    pauli_error_from_fidelity,
    state_fidelity,
)


@given(st.integers(2, 7), st.integers(0, 10**6))
def test_mixed_states_follow_the_definition(dimension, seed):
    rho, sigma = (info.random_density_matrix(dimension, seed=seed + k).data for k in (0, 1))
    expected = np.trace(sqrtm(sqrtm(rho) @ sigma @ sqrtm(rho))).real ** 2
    assert state_fidelity(rho, sigma) == pytest.approx(expected, abs=1e-10)
    assert state_fidelity(sigma, 0.5 * rho) == pytest.approx(expected / 2, abs=1e-10)
    assert state_fidelity(rho, rho) == pytest.approx(1, abs=1e-12)


@given(st.integers(2, 30), st.integers(0, 10**6))
def test_a_pure_state_gives_the_overlap_in_any_form(dimension, seed):
    psi = info.random_statevector(dimension, seed=seed)
    sigma = info.random_density_matrix(dimension, seed=seed + 1)
    expected = np.vdot(psi.data, sigma.data @ psi.data).real
    for form in (psi, psi.data[:, None], info.DensityMatrix(psi)):
        assert state_fidelity(form, sigma) == pytest.approx(expected, abs=1e-12)
        assert state_fidelity(sigma, form) == pytest.approx(expected, abs=1e-12)


def test_stabiliser_states_files_and_nothing(tmp_path):
    flipped = QuantumCircuit(2)
    flipped.x(0)
    np.save(tmp_path / "state.npy", [0, 0.6j, 0.8, 0])
    stabiliser = info.StabilizerState(flipped)
    assert state_fidelity(stabiliser, tmp_path / "state.npy") == pytest.approx(0.36)
    assert state_fidelity(np.zeros((2, 2)), np.eye(2) / 2) == 0


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ([1, 1], "trace is 2"),
        ([1, 0, 0], "2 and 3 levels"),
        ([np.nan, 0], "second state: .*NaN"),
        ([[0.5, 0.2], [0, 0.5]], "not Hermitian"),
        ([[1.1, 0], [0, -0.1]], "negative eigenvalues"),
        (np.zeros((2, 3)), "density matrix"),
        (1, "density matrix"),
    ],
)
def test_bad_states_are_refused(state, message):
    with pytest.raises(InputError, match=message):
        state_fidelity([1, 0], state)


@pytest.mark.parametrize("qubits", [1, 2])
def test_rates_agree_with_aers_depolarising_channel(qubits):
    channel = depolarizing_error(0.07, qubits).to_quantumchannel()
    error, fidelity = 1 - info.process_fidelity(channel), info.average_gate_fidelity(channel)
    for convert, given_value, expected in [
        (pauli_error_from_depolarising, 0.07, error),
        (depolarising_from_pauli_error, error, 0.07),
        (pauli_error_from_fidelity, fidelity, error),
        (fidelity_from_pauli_error, error, fidelity),
    ]:
        assert convert(given_value, dimension=2**qubits) == pytest.approx(expected, abs=1e-12)


@given(st.floats(0, 1), st.integers(2, 2**1100))
def test_rates_go_there_and_back(error, dimension):
    for there, back in [
        (fidelity_from_pauli_error, pauli_error_from_fidelity),
        (depolarising_from_pauli_error, pauli_error_from_depolarising),
    ]:
        returned = back(there(error, dimension=dimension), dimension=dimension)
        assert returned == pytest.approx(error, abs=1e-14)


@pytest.mark.parametrize(("fidelity", "dimension"), [(99.5, 2), (0.2, 2), (np.nan, 2), (0.9, 1)])
def test_bad_rates_are_refused(fidelity, dimension):
    with pytest.raises(InputError):
        pauli_error_from_fidelity(fidelity, dimension=dimension)
