import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit.random import random_circuit as random_qiskit_circuit
from qiskit.circuit.random import random_clifford_circuit
from qiskit.quantum_info import Statevector

from rstbench import ideal_distribution
from rstbench.sampling.spectrum import Spectrum
from tests.helpers import INSTALLED_ENGINES, dense_distribution, random_circuit

TOLERANCE = {"aer": 1e-12, "cirq": 1e-12, "qsim": 2e-6}
pytestmark = pytest.mark.parametrize("engine", INSTALLED_ENGINES)


@settings(max_examples=30)
@given(st.integers(1, 7), st.integers(0, 20), st.integers(1, 5), st.integers(0, 999))
def test_any_circuit_and_readout_matches_dense_algebra(engine, qubits, gates, widest, seed):
    rng = np.random.default_rng(seed)
    measured = rng.permutation(qubits)[: rng.integers(1, qubits + 1)].tolist()
    circuit = random_circuit(qubits, gates, seed, widest=widest, measured=measured)
    p = ideal_distribution(circuit, engine=engine)
    np.testing.assert_allclose(p, dense_distribution(circuit), atol=TOLERANCE[engine], rtol=0)


def test_a_state_of_several_chunks_matches_qiskit(engine):
    circuit = random_qiskit_circuit(17, 6, max_operands=3, seed=1)
    expected = Statevector(circuit).probabilities()
    p = ideal_distribution(circuit, engine=engine)
    assert np.abs(p - expected).sum() < 10 * TOLERANCE[engine]


def test_rounding_noise_is_told_from_probability(engine):
    circuit = random_clifford_circuit(10, 100, seed=3)
    possible = Statevector(circuit).probabilities() > 1e-6
    p = ideal_distribution(circuit, engine=engine)
    assert not possible.all()
    np.testing.assert_array_equal(Spectrum.of(p).cleaned(p) > 0, possible)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_the_stated_memory_is_enough(engine):
    code = f"""
import rstbench, re
from rstbench.circuits.patches import split_into_patches
from rstbench.engines.choice import ENGINES
from rstbench.sampling.spectrum import Spectrum

def peak():
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])

engine = ENGINES["{engine}"]
chain = [rstbench.Gate.named("fsim", (k, k + 1), (1, 1)) for k in range(22)]
(patch,) = split_into_patches(rstbench.Circuit(23, [rstbench.Gate.named("h", [0]), *chain]))
engine.distribution(rstbench.Circuit(1, [rstbench.Gate.named("h", [0])]))
before = peak()
Spectrum.of(engine.distribution(patch.circuit))
print(peak() - before, engine.memory(patch.circuit))
"""
    used, stated = map(int, subprocess.check_output([sys.executable, "-c", code]).split())
    assert 8 * 2**23 <= used <= stated
