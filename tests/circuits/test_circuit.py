import numpy as np
import pytest
from scipy.stats import unitary_group

from rstbench import Circuit, Gate, InputError
from rstbench.circuits.gates import euler_angles
from tests.helpers import assert_same_up_to_phase, dense_unitary


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Gate((0, 0), np.eye(4)), "different qubits"),
        (lambda: Gate((0,), np.eye(4)), "2×2"),
        (lambda: Gate((0,), 0.9 * np.eye(2)), "not unitary"),
        (lambda: Gate((-1,), np.eye(2)), "at least 0"),
        (lambda: Gate.named("rz", [0], [np.inf]), "finite"),
        (lambda: Gate.named("rz", [0]), "1 angle"),
        (lambda: Gate.named("toffoli", [0]), "unknown gate"),
        (lambda: Circuit(0), "at least 1"),
        (lambda: Circuit(4_000_000_000), "limit"),
        (lambda: Circuit(1, (Gate.named("x", [1]),)), "outside"),
        (lambda: Circuit(2, measured=(1, 1)), "qubit 1 is measured into 2"),
        (lambda: Circuit(2, measured=(None,)), "measures no qubit"),
        (lambda: Circuit(2, registers=(("c", 3),)), "add up"),
    ],
)
def test_nonsense_is_refused(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_a_gate_keeps_its_own_copy():
    matrix = np.eye(2, dtype=complex)
    gate = Gate((0,), matrix)
    matrix[0, 0] = 5
    assert gate == Gate((0,), np.eye(2))


@pytest.mark.parametrize(
    "matrix",
    [np.eye(2), np.diag([1, -1]), np.eye(2)[::-1], *unitary_group.rvs(2, 5, random_state=1)],
)
def test_euler_angles(matrix):
    theta, phi, lam = euler_angles(matrix)
    steps = [Gate.named(name, [0], [a]) for name, a in [("rz", lam), ("ry", theta), ("rz", phi)]]
    assert_same_up_to_phase(dense_unitary(Circuit(1, steps)), matrix)
