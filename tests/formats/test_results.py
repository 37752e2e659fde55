import cirq
import numpy as np
import pytest
from qiskit import ClassicalRegister
from qiskit.primitives import StatevectorSampler
from qiskit_aer import AerSimulator

from rstbench import InputError, load_samples, score, to_cirq, to_qiskit
from tests.helpers import assert_near, random_circuit

CIRCUIT = random_circuit(6, 60, seed=1)


def assert_perfect(circuit, shots, bit_order):
    result = score(circuit, shots)
    assert (result.qubits, result.shots, result.bit_order) == (5, 3000, bit_order)
    assert not any("bit order" in note for note in result.notes)
    assert_near(result.fidelity, 1)


@pytest.fixture
def in_two_registers():
    circuit = to_qiskit(CIRCUIT, measure=False)
    circuit.add_register(ClassicalRegister(2, "zeta"), ClassicalRegister(3, "alpha"))
    circuit.measure([4, 0, 5, 1, 2], range(5))
    return circuit


def test_qiskit_backend_results(in_two_registers):
    result = AerSimulator(seed_simulator=1).run(in_two_registers, shots=3000).result()
    for shots in (result, result.get_counts()):
        assert_perfect(in_two_registers, shots, "q0-last")


def test_qiskit_sampler_results(in_two_registers):
    result = StatevectorSampler(seed=1).run([in_two_registers], shots=3000).result()
    for shots in (result, result[0], result[0].data, result[0].join_data()):
        assert_perfect(in_two_registers, shots, "q0-last")
    with pytest.raises(InputError, match="have 2 bits, but the circuit measures 5"):
        score(in_two_registers, result[0].data.zeta)


def test_qiskit_results_of_several_circuits(in_two_registers):
    for runner in (StatevectorSampler(), AerSimulator()):
        job = runner.run([in_two_registers] * 2, shots=5)
        with pytest.raises(InputError, match="2 circuits; pick one"):
            load_samples(job.result())
        with pytest.raises(InputError, match="not the job"):
            load_samples(job)


def test_cirq_keys_are_matched_by_name():
    q = cirq.LineQubit.range(6)
    circuit = to_cirq(CIRCUIT, measure=False)
    circuit.append(cirq.measure(q[5], q[2], key="b", invert_mask=(True,)))
    circuit.append(cirq.measure(q[4], q[0], q[1], key="a"))
    result = cirq.Simulator(seed=1).run(circuit, repetitions=3000)
    for keys in ("ab", "ba"):
        records = {key: result.records[key] for key in keys}
        assert_perfect(circuit, cirq.ResultDict(records=records), "q0-first")
    renamed = cirq.ResultDict(records={"a": result.records["a"], "c": result.records["b"]})
    with pytest.raises(InputError, match=r"a\[3\], c\[2\], but the circuit has a\[3\], b\[2\]"):
        score(circuit, renamed)


def test_repeated_cirq_keys():
    with pytest.raises(InputError, match="exactly once"):
        load_samples(cirq.ResultDict(records={"m": np.zeros((5, 2, 3))}))
