import math

import cirq
import numpy as np
import pytest
from cirq.experiments import GRID_ALIGNED_PATTERN, GRID_STAGGERED_PATTERN
from scipy.stats import kstest

from rstbench import InputError, Layout, ideal_distribution, load_circuit, sycamore_circuit
from rstbench.circuits.patches import split_into_patches
from rstbench.sampling.porter_thomas import goodness_of_fit


def pairs(circuit):
    return [gate.qubits for gate in circuit.gates if len(gate.qubits) == 2]


def one_qubit_gates(circuit):
    return [gate for gate in circuit.gates if len(gate.qubits) == 1]


@pytest.mark.parametrize("layout", [Layout.grid(4, 5), Layout.compact(11), Layout.sycamore()])
@pytest.mark.parametrize(
    ("pattern", "layers"), [("ABCDCDAB", GRID_STAGGERED_PATTERN), ("EFGH", GRID_ALIGNED_PATTERN)]
)
def test_patterns_are_cirqs(layout, pattern, layers):
    grid = [cirq.GridQubit(*site) for site in layout.sites]
    every_pair = [(a, b) for a in range(len(grid)) for b in range(a + 1, len(grid))]
    expected = [
        (a, b) for layer in layers * 2 for a, b in every_pair if (grid[a], grid[b]) in layer
    ]
    assert pairs(sycamore_circuit(layout, cycles=2 * len(layers), pattern=pattern)) == expected


def test_53_qubits_have_googles_couplers(sycamore):
    googles = load_circuit(sycamore / "circuits/circuit_n53_m20_s0_e0_pABCDCDAB.qsim")
    assert pairs(sycamore_circuit(53, cycles=20)) == pairs(googles)


@pytest.mark.parametrize("qubits", range(1, 56))
def test_any_number_of_qubits_is_connected(qubits):
    circuit = sycamore_circuit(qubits, cycles=4, seed=0)
    assert [patch.qubits for patch in split_into_patches(circuit)] == [tuple(range(qubits))]


def test_quarter_turns_are_even_and_never_repeat():
    circuit = sycamore_circuit(9, cycles=300, seed=1)
    names = np.reshape([gate.name for gate in one_qubit_gates(circuit)], (301, 9))
    assert (names[1:] != names[:-1]).all()
    assert (names[2:] == names[:-2]).mean() == pytest.approx(1 / 2, abs=0.04)
    for name in ("sqrt_x", "sqrt_y", "sqrt_w"):
        assert (names == name).mean() == pytest.approx(1 / 3, abs=0.03)
    assert {gate.angles for gate in circuit.gates} == {(), (math.pi / 2, math.pi / 6)}


def test_haar_gates_spread_evenly_over_the_sphere():
    gates = one_qubit_gates(sycamore_circuit(9, cycles=100, one_qubit_gates="haar", seed=1))
    for state in ([1, 0], np.array([1, 1j]) / math.sqrt(2)):
        assert kstest([abs(gate.matrix[0] @ state) ** 2 for gate in gates], "uniform").pvalue > 0.01


def test_what_a_seed_promises():
    circuit = sycamore_circuit(6, cycles=8, seed=5)
    assert circuit == sycamore_circuit((2, 3), cycles=8, seed=np.random.default_rng(5))
    assert circuit != sycamore_circuit(6, cycles=8, seed=6)
    assert sycamore_circuit(6, cycles=12, seed=5).gates[: len(circuit.gates)] == circuit.gates
    other = sycamore_circuit(6, cycles=8, pattern="EFGH", variant="patch", seed=5)
    assert one_qubit_gates(other) == one_qubit_gates(circuit)


@pytest.mark.parametrize("qubits", [2, 7, 12, 13, 30, 53, (5, 2), (1, 6), (9, 9)])
def test_the_default_cut_leaves_two_connected_halves(qubits):
    circuit = sycamore_circuit(qubits, cycles=8, variant="patch", seed=1)
    sizes = sorted(len(patch.qubits) for patch in split_into_patches(circuit))
    assert sizes == [circuit.qubits // 2, (circuit.qubits + 1) // 2]


def test_elided_circuits_lack_the_cut_couplers_only_early():
    options = {"qubits": (1, 4), "cycles": 12, "pattern": "EFGH", "cut": [0, 1]}
    whole, cut = [(0, 1), (2, 3), (1, 2)], [(0, 1), (2, 3)]
    assert pairs(sycamore_circuit(variant="elided", elided_cycles=4, **options)) == cut + whole * 2
    assert pairs(sycamore_circuit(variant="elided", **options)) == cut * 2 + whole
    assert pairs(sycamore_circuit(variant="patch", **options)) == cut * 3


def test_depth_brings_porter_thomas():
    shallow, deep = (ideal_distribution(sycamore_circuit(12, cycles=m, seed=1)) for m in (3, 20))
    assert goodness_of_fit(shallow).p_value < 0.001 < goodness_of_fit(deep).p_value


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"qubits": 0}, "at least 1"),
        ({"qubits": 2.5}, "whole number"),
        ({"qubits": (10**6, 10**6)}, "limit"),
        ({"cycles": -1}, "cycles"),
        ({"pattern": "ABC"}, "pattern must be one of"),
        ({"variant": "half"}, "variant must be one of"),
        ({"cut": [0]}, "only to the patch"),
        ({"variant": "patch", "cut": [0, 9]}, "qubits 0 to 3"),
        ({"variant": "patch", "qubits": 1}, "cut"),
        ({"elided_cycles": 2}, "only to the elided"),
        ({"variant": "elided", "elided_cycles": 5}, "5 cycles of 4"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        sycamore_circuit(**{"qubits": 4, "cycles": 4} | options)
