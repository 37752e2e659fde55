import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rstbench import Circuit, Gate, sycamore_circuit
from rstbench.circuits.fusion import fuse
from tests.helpers import dense_unitary, random_circuit


@given(st.integers(1, 5), st.integers(0, 25), st.integers(0, 999), st.integers(1, 4))
def test_fusing_keeps_the_unitary(qubits, gates, seed, widest):
    circuit = random_circuit(qubits, gates, seed, widest=widest)
    fused = Circuit(qubits, fuse(circuit.gates))
    np.testing.assert_allclose(dense_unitary(fused), dense_unitary(circuit), atol=1e-12)


def test_only_the_entanglers_remain():
    gates = sycamore_circuit(12, cycles=14, seed=1).gates
    assert [g.qubits for g in fuse(gates)] == [g.qubits for g in gates if g.name == "fsim"]


def test_a_run_on_one_pair_is_one_block_in_either_direction():
    gates = [Gate.named("cx", pair) for pair in [(0, 1), (1, 0), (0, 1)]]
    (block,) = fuse(gates)
    np.testing.assert_allclose(block.matrix, Gate.named("swap", (0, 1)).matrix, atol=1e-15)


def test_rounded_matrices_do_not_add_up_to_a_refusal():
    rounded = Gate((0,), Gate.named("h", [0]).matrix.astype(np.complex64))
    (block,) = fuse([rounded] * 2000)
    np.testing.assert_allclose(block.matrix, np.eye(2), atol=1e-9)
