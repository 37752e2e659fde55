import cirq
import numpy as np
import pytest
from qiskit.quantum_info import Operator

from rstbench import (
    Circuit,
    Gate,
    InputError,
    load_circuit,
    save_circuit,
    sycamore_circuit,
    to_cirq,
    to_qiskit,
)
from rstbench.circuits.gates import GATE_KINDS
from tests.helpers import assert_same_up_to_phase, dense_unitary, random_circuit

ENDINGS = [".qasm", ".qsim", ".qpy", ".json"]
EVERY_GATE = Circuit(
    4,  # qubit 1 is idle
    [
        Gate.named(name, [k % 2 * 2, 3][: kind.qubits], [0.3 + k, -1.1][: kind.angles])
        for k, (name, kind) in enumerate(GATE_KINDS.items())
    ],
    measured=(2, 0, 3),
)
CIRCUITS = {
    "every gate": EVERY_GATE,
    "sycamore": sycamore_circuit(5, cycles=9, seed=1),
    "haar": sycamore_circuit(4, cycles=6, variant="elided", one_qubit_gates="haar", seed=1),
}


@pytest.mark.parametrize(
    "circuit",
    [*CIRCUITS.values(), random_circuit(4, 9, seed=1, widest=3)],
    ids=[*CIRCUITS, "matrices"],
)
def test_exports_have_the_same_unitary_and_phase(circuit):
    expected = dense_unitary(circuit)
    np.testing.assert_allclose(Operator(to_qiskit(circuit, measure=False)), expected, atol=1e-12)
    highest_first = cirq.LineQubit.range(circuit.qubits)[::-1]
    np.testing.assert_allclose(to_cirq(circuit).unitary(highest_first), expected, atol=1e-12)


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("name", CIRCUITS)
def test_files_round_trip_whatever_they_are_called(tmp_path, name, ending):
    save_circuit(CIRCUITS[name], tmp_path / f"c{ending}")
    back = load_circuit((tmp_path / f"c{ending}").rename(tmp_path / "c.txt"))
    assert back.measured == CIRCUITS[name].measured
    assert_same_up_to_phase(dense_unitary(back), dense_unitary(CIRCUITS[name]))


@pytest.mark.parametrize("ending", [".qasm", ".qsim", ".json"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_files_saved_on_windows(tmp_path, ending, encoding):
    path = tmp_path / f"c{ending}"
    save_circuit(EVERY_GATE, path)
    clean = load_circuit(path)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert load_circuit(path) == clean


@pytest.mark.parametrize("ending", [".qasm", ".qpy", ".json"])
def test_a_cut_off_file_is_refused_by_name(tmp_path, ending):
    path = tmp_path / f"c{ending}"
    save_circuit(EVERY_GATE, path)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=path.name):
        load_circuit(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"0101\n1100\n", "circuit goes before the shots"),
        (b'{"01": 3}', "circuit goes before the shots"),
        (b"import cirq\n", "not a circuit"),
        (b"\x1f\x8b\x08\x00", "cut off"),
        (b"\x89PNG\r\n\x1a\n\x00", "not a text file"),
    ],
)
def test_other_files(tmp_path, content, cause):
    (tmp_path / "c").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        load_circuit(tmp_path / "c")


def test_missing_files_and_other_objects(tmp_path):
    with pytest.raises(InputError, match=r"absent\.qasm: No such file"):
        load_circuit(tmp_path / "absent.qasm")
    with pytest.raises(InputError, match="a dict is not a circuit"):
        load_circuit({"01": 3})


def test_a_failed_save_leaves_the_old_file(tmp_path):
    path = tmp_path / "c.qsim"
    path.write_text("precious")
    with pytest.raises(InputError, match=r"use \.qasm"):
        save_circuit(Circuit(2, [Gate((0, 1), np.eye(4))]), path)
    with pytest.raises(InputError, match="ending picks the format"):
        save_circuit(EVERY_GATE, tmp_path / "c.txt")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]
