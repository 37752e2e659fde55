"""Google's real runs, against scores that Cirq gave in double precision."""

import json

import pytest

from rstbench import load_ideal, score, score_ideal
from tests.helpers import INSTALLED_ENGINES


@pytest.fixture(scope="module")
def expected(sycamore):
    return json.loads((sycamore / "expected.json").read_text())


def assert_matches(actual, expected, tolerance=1e-4):
    if isinstance(expected, dict):
        for key in expected:
            # ψ is of order 1e5 and is listed to one decimal.
            assert_matches(actual[key], expected[key], 0.1 if key == "psi" else tolerance)
    elif isinstance(expected, list):
        for item, expected_item in zip(actual, expected, strict=True):
            assert_matches(item, expected_item, tolerance)
    else:
        assert actual == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("engine", INSTALLED_ENGINES)
def test_12_qubits(sycamore, expected, engine):
    circuit = sycamore / "circuit_n12_m14_s0_e0_pEFGH.qsim"
    result = score(circuit, sycamore / "counts_n12_m14_s0_e0_pEFGH.json", engine=engine)
    assert_matches(result.to_dict(), expected["n12_m14_s0"])
    assert (result.psi.two_way, result.psi.preferred) == ("uniform", "mixture")


def test_two_patches(sycamore, expected):
    name = "patch_n12_m14_s10_e18_pEFGH"
    result = score(sycamore / f"circuit_{name}.qsim", sycamore / f"measurements_{name}.txt")
    assert_matches(result.to_dict(), expected["patch_n12_m14_s10"])


def test_30_qubits_from_googles_amplitudes(sycamore, expected):
    result = score_ideal(*load_ideal(sycamore / "amplitudes_n30_m14_s0_e0_pEFGH_10000.txt"))
    assert_matches(result.to_dict(), expected["n30_m14_s0"])
