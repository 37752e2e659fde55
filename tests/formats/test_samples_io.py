import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rstbench import InputError, load_circuit, load_ideal, load_samples, score

SHOTS = ["001", "110", "001"]


def counted(samples):
    merged = samples.merged()
    return dict(zip(merged.bitstrings(), merged.counts.tolist(), strict=True))


@pytest.mark.parametrize(
    "source",
    [
        SHOTS,
        iter(SHOTS),
        np.array(SHOTS),
        {"0 01": 2, "1 10": np.int32(1)},
        [[0, 0, 1], [1, 1, 0], [0, 0, 1]],
        np.array([[0, 0, 1], [1, 1, 0], [0, 0, 1]], dtype=bool),
    ],
)
def test_bare_objects_state_no_order(source):
    samples = load_samples(source)
    assert (counted(samples), samples.bit_order) == ({"001": 2, "110": 1}, None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "001\n110\n001",
        "# µ run\r\n\r\n 001\t\r\n1 10\r\n001\r\n\r\n",
        '{"001": 2, "110": 1}',
        '{"001": 1, "110": 1.0, "001": 1}',
        '["001", "110", "001"]',
    ],
)
def test_files(tmp_path, text, encoding):
    (tmp_path / "shots").write_bytes(text.encode(encoding))
    assert counted(load_samples(tmp_path / "shots")) == {"001": 2, "110": 1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("001\n\n110\n01", "line 4: '01' has 2 bits"),
        ("001\n1a0", "line 2: '1a0' is not a bitstring"),
        ("# nothing", "no shots"),
        ('{"001": 2, "1', "not valid JSON"),
        ('{"001": null}', "not a number"),
        ('{"counts": {"001": 2}}', "'counts' is not a bitstring"),
        ("[1, 2]", "1 is not a bitstring"),
    ],
)
def test_errors_name_the_file(tmp_path, text, cause):
    (tmp_path / "shots.txt").write_text(text)
    with pytest.raises(InputError, match=rf"shots\.txt: .*{cause}"):
        load_samples(tmp_path / "shots.txt")


@pytest.mark.parametrize(
    ("reader", "text"),
    [
        (load_samples, "001\n110\n"),
        (load_samples, '{"001": 2, "110": 1}'),
        (load_ideal, "001 0.25\n110 1e-3\n"),
        (load_circuit, "2\n0 h 0\n1 fs 0 1 0.5 0.2\n2 m 1\n"),
        (load_circuit, 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\nrx(pi/2) q[0];\n'),
    ],
)
@given(
    at=st.integers(0, 70), removed=st.integers(0, 5), added=st.text('019 \n-.,:"[{e#²é', max_size=3)
)
def test_mangled_files_give_a_result_or_our_error(
    tmp_path_factory, reader, text, at, removed, added
):
    path = tmp_path_factory.getbasetemp() / "mangled"
    at %= len(text)
    path.write_text(text[:at] + added + text[at + removed :], encoding="utf-8")
    try:
        outcome = reader(path)
    except InputError as error:
        outcome = error
    assert not isinstance(outcome, InputError) or str(outcome).startswith(str(path))


@pytest.mark.parametrize(
    "circuit",
    [
        "qiskit.qasm",
        "two_registers.qasm",
        "cirq_unmeasured.qasm",
        "cirq.json",
        "routed_127_qubits.qpy",
    ],
)
@pytest.mark.parametrize(
    "samples", ["qiskit_counts.json", "qiskit_counts_two_registers.json", "lines_q0_first.txt"]
)
def test_reference_files(shared, circuit, samples):
    folder = shared / "formats"
    expected = json.loads((folder / "expected.json").read_text())
    result = score(folder / "circuits" / circuit, folder / "samples" / samples)
    assert (result.qubits, result.shots) == (expected["qubits"], expected["shots"])
    assert result.linear_xeb.value == pytest.approx(expected["linear_xeb"]["value"], abs=1e-5)
