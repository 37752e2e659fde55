import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit import Clbit, Parameter, Qubit, library
from qiskit.circuit import Gate as QiskitGate
from qiskit.circuit.random import random_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, Statevector, random_clifford, random_statevector
from qiskit.transpiler import CouplingMap
from qiskit_aer.library import SetStatevector
from qiskit_aer.noise import depolarizing_error

from rstbench import InputError, ideal_distribution, load_circuit
from rstbench.formats.qiskit_circuits import read_qasm
from tests.helpers import assert_same_up_to_phase, dense_unitary

HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];\n'


@pytest.mark.parametrize("seed", range(5))
def test_standard_gates(seed):
    source = random_circuit(5, 8, seed=seed)
    assert_same_up_to_phase(dense_unitary(load_circuit(source)), Operator(source).data)


def test_composite_and_unusual_gates():
    source = QuantumCircuit(6)
    source.append(random_circuit(3, 3, seed=1).to_gate(), [4, 0, 2])
    source.append(random_clifford(2, seed=1), [5, 1])
    source.append(library.SGate().control(1, annotated=True), [3, 0])
    source.append(library.QFTGate(6), [1, 0, 5, 2, 4, 3])
    source.append(library.GlobalPhaseGate(0.3), [])
    source.cx(2, 1, ctrl_state=0)
    source.mcx([0, 1, 2, 3, 4], 5)
    source.barrier()
    source.delay(100, 0)
    assert_same_up_to_phase(dense_unitary(load_circuit(source)), Operator(source).data)


def test_initial_resets_and_boxes():
    state = random_statevector(4, seed=1)
    source = QuantumCircuit(3)
    source.initialize(state, [1, 0])
    with source.box():
        source.x(2)
    expected = np.kron([0, 1], state.probabilities([1, 0]))
    np.testing.assert_allclose(ideal_distribution(source), expected, atol=1e-6)


@pytest.mark.parametrize("level", [0, 3])
def test_a_circuit_routed_on_127_qubits(level):
    source = random_circuit(5, 8, max_operands=2, seed=2)
    device = GenericBackendV2(127, coupling_map=CouplingMap.from_line(127), seed=1)
    routed = transpile(
        source.measure_all(inplace=False),
        device,
        initial_layout=[44, 40, 46, 41, 43],
        optimization_level=level,
        seed_transpiler=1,
    )
    p = ideal_distribution(routed, engine="aer")
    np.testing.assert_allclose(p, Statevector(source).probabilities(), atol=1e-9)


def test_registers_that_reorder_the_bits_are_refused():
    source = QuantumCircuit([Qubit(), Qubit(), Clbit(), Clbit()])
    source.measure([1, 0], [0, 1])
    assert load_circuit(source).measured == (1, 0)
    source.add_register(ClassicalRegister(name="c", bits=source.clbits[::-1]))
    with pytest.raises(InputError, match="reorder"):
        load_circuit(source)


def test_measurements_are_followed():
    source = QuantumCircuit(4, 4)
    source.measure([3, 0, 1], [0, 3, 3])
    assert load_circuit(source).measured == (3, None, None, 1)
    assert load_circuit(QuantumCircuit(2, 5)).measured == (0, 1)


@pytest.mark.parametrize(
    ("operation", "cause"),
    [
        (library.RXGate(Parameter("theta")), r"unbound parameters \(theta\)"),
        (depolarizing_error(0.1, 1).to_instruction(), "without noise"),
        (library.RXGate(np.inf), "rx has an angle"),
        (SetStatevector([0, 1]), "not a unitary gate"),
        (QiskitGate("x", 1, []), "'x' is not a unitary gate"),
    ],
)
def test_what_has_no_ideal_distribution(operation, cause):
    source = QuantumCircuit(1)
    source.append(operation, [0])
    with pytest.raises(InputError, match=cause):
        load_circuit(source)


def test_qasm_knows_the_gates_that_qiskit_leaves_undefined():
    circuit = read_qasm(HEADER + "sx q[0]; rzz(0.3) q[0],q[1]; p(1) q[1]; swap q[0],q[1];")
    assert len(circuit.gates) == 4


def test_a_files_own_definition_wins_over_qiskits():
    circuit = read_qasm(HEADER + "gate sx a { x a; }\nsx q[1];")
    np.testing.assert_allclose(ideal_distribution(circuit), [0, 0, 1, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("warp q[0];", "line 5: .*warp"),
        ("measure q[0] -> c[0]; x q[0];", "mid-circuit"),
        ("x q[0]; reset q[0];", "reset after use"),
        ("measure q[0] -> c[0]; if (c == 1) x q[1];", "classical control"),
        ("measure q[0] -> c[0]; measure q[0] -> c[1];", "measured into 2"),
        ("opaque magic a; magic q[0];", "'magic' is not a unitary gate"),
        ("gate g(t) a { rx(1/t) a; } g(0) q[0];", "divide by zero"),
        ("rx(1e999) q[0];", "angle"),
        ("gate g(t) a { rx(t) a; } g(1e999) q[0];", "angle"),
        ("gate g(t) a { rx(sqrt(t)) a; } g(-1) q[0];", "sqrt"),
        ("gate g(t) a { rx(sin(t)) a; } g(1e999) q[0];", "check its angles"),
        ("gate g(t) a { rx(asin(t)) a; } g(2) q[0];", "check its angles"),
        ("qreg huge[4000000000];", "limit"),
        ('include "other.inc";', "only qelib1.inc"),
    ],
)
def test_qasm_refusals(body, cause):
    with pytest.raises(InputError, match=cause):
        read_qasm(HEADER + body)
