import doctest
import json
import runpy
import subprocess
import sys

import pytest

import rstbench
from tests.helpers import EXAMPLE_CIRCUIT, EXAMPLE_COUNTS, ROOT, assert_near

PAGES_WITH_EXAMPLES = [
    str(page.relative_to(ROOT))
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if "```pycon" in page.read_text(encoding="utf-8")
]


def test_importing_loads_nothing_heavy():
    code = "import rstbench.cli, sys, json; print(json.dumps(list(sys.modules)))"
    loaded = json.loads(subprocess.check_output([sys.executable, "-c", code]))
    assert not {"qiskit", "qiskit_aer", "cirq", "qsimcirq", "numba", "matplotlib"} & set(loaded)


def test_the_examples_score_what_was_planted():
    assert_near(rstbench.score(EXAMPLE_CIRCUIT, EXAMPLE_COUNTS).fidelity, 0.4)
    first, second = rstbench.score(
        ROOT / "circuits/example_patch_n12_m14.qsim",
        ROOT / "data/example_patch_n12_m14_simulated_shots.txt",
    ).patches
    assert_near(first.fidelity, 0.7)
    assert_near(second.fidelity, 0.5)


def test_the_examples_are_what_their_script_writes(tmp_path):
    for folder in ("circuits", "data"):
        (tmp_path / folder).mkdir()
    runpy.run_path(str(ROOT / "data/regenerate.py"))["main"](tmp_path)
    written = list(tmp_path.glob("*/*"))
    assert len(written) == 4
    for path in written:
        shipped = ROOT / path.relative_to(tmp_path)
        if path.parent.name == "circuits":
            assert rstbench.load_circuit(path) == rstbench.load_circuit(shipped)
        else:
            assert path.read_text() == shipped.read_text()


@pytest.mark.parametrize("page", PAGES_WITH_EXAMPLES)
def test_the_manuals_examples_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = (ROOT / page).read_text(encoding="utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted
    assert not failed
