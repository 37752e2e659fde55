"""`rstbench channel`, and the files that it reads."""

import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from rstbench import InputError
from rstbench.channels import average_fidelity
from rstbench.cli import main
from tests.channels.maps import design_average, noisy_gate

KRAUS, TARGET = noisy_gate(4, seed=1, lossy=True)
EXACT = pytest.approx(design_average(KRAUS, TARGET), abs=1e-12)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("kraus.npy", KRAUS)
    np.save("target.npy", TARGET)


def run(line):
    return CliRunner().invoke(main, ["channel", *line.split()])


def test_json_has_the_promised_keys():
    result = json.loads(run("kraus.npy --target target.npy --json").stdout)
    assert result["average_fidelity"] == EXACT
    assert (4 * result["entanglement_fidelity"] + result["survival"]) / 5 == EXACT
    assert result["trace_preserving"] is False
    assert result["leakage"] is None
    assert "no leakage" in result["notes"][0]


@pytest.mark.parametrize("flags", ["--subspace 0,1,3,4", "--subspace qubits --levels 3,3"])
def test_leakage_in_the_table(flags):
    np.save("gate.npy", np.eye(9)[[0, 1, 2, 3, 6, 5, 4, 7, 8]])
    output = run(f"gate.npy {flags}").stdout
    assert "average fidelity       0.600000" in output
    assert "leakage                0.250000" in output


def test_the_plot_is_written():
    assert run("kraus.npy --plot survival.svg").exit_code == 0
    assert "mean survival" in Path("survival.svg").read_text()


def test_the_ways_to_save_operators():
    np.savez("each.npz", *KRAUS)
    np.savez_compressed("one.npz", operators=KRAUS)
    np.savez("both.npz", kraus=KRAUS, target=TARGET, duration=20)
    np.save("foreign.npy", np.asfortranarray(KRAUS).astype(">c16"))
    for name in ("each.npz", "one.npz", "both.npz", "foreign.npy"):
        assert average_fidelity(name, Path("target.npy")) == EXACT
    assert average_fidelity("both.npz", "both.npz") == EXACT


class Marker:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_nothing_is_unpickled():
    np.save("objects.npy", np.array([Marker()]))
    np.savez("objects.npz", np.array([Marker()]))
    for name in ("objects.npy", "objects.npz"):
        with pytest.raises(InputError, match="pickled objects"):
            average_fidelity(name)
    assert not Path("unpickled").exists()


@pytest.mark.parametrize("save", [np.save, np.savez_compressed])
def test_a_file_cut_anywhere_is_refused(save):
    with Path("whole").open("wb") as file:
        save(file, KRAUS)
    data = Path("whole").read_bytes()
    for length in range(0, len(data), 37):
        Path("cut").write_bytes(data[:length])
        with pytest.raises(InputError, match=r"^cut: "):
            average_fidelity("cut")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("absent.npy", "absent.npy: No such file"),
        ("text.npy", "text.npy: this is not a .npy or .npz file"),
        ("gain.npy", "gain.npy: the map increases trace"),
        ("target.npy --target kraus.npy", "kraus.npy: the target is not unitary"),
        ("choi.npz", "wrap it in Qiskit's Choi"),
        ("mixed.npz", "name the one to read 'kraus'"),
        ("unclear.npz", "unclear which of gate, target"),
        ("empty.npz", "no Kraus operators"),
        ("kraus.npy --subspace 0-3", "list of whole numbers"),
        ("kraus.npy --tolerance nan", "finite number"),
    ],
)
def test_bad_input_exits_with_2(line, message):
    Path("text.npy").write_text("1 0\n0 1\n")
    np.save("gain.npy", 1.1 * TARGET)
    np.savez("choi.npz", choi=np.eye(4) / 2)
    np.savez("mixed.npz", operators=KRAUS, times=np.arange(3))
    np.savez("unclear.npz", gate=TARGET / 2, target=TARGET)
    np.savez("empty.npz")
    result = run(line)
    assert result.exit_code == 2
    assert message in result.stderr
