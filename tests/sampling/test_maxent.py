import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rstbench import UndefinedError
from rstbench.sampling import maxent_distribution, mu, mu_porter_thomas
from rstbench.sampling.spectrum import JointSpectrum
from tests.helpers import assert_covers, haar_distribution


@given(st.integers(2, 8), st.integers(0, 999), st.floats(-0.5, 3))
def test_the_fitted_distribution_has_the_shots_cross_entropy(qubits, seed, exponent):
    p = haar_distribution(qubits, seed)
    counts = 1 + np.random.default_rng(seed).multinomial(500, p**exponent / (p**exponent).sum())
    fitted = maxent_distribution(p, mu(p, p, counts=counts).value)
    assert fitted.sum() == pytest.approx(1)
    assert fitted @ np.log(p) == pytest.approx(np.average(np.log(p), weights=counts), abs=1e-9)


@pytest.mark.parametrize("truth", [-0.3, 0.0, 0.27, 1.0, 2.0])
def test_error_bars_cover_the_truth(truth):
    p = haar_distribution(8, seed=1)
    spectrum = JointSpectrum.of(p)
    runs = np.random.default_rng(2).multinomial(5000, p**truth / (p**truth).sum(), size=600)
    assert_covers([mu(p, spectrum, counts=counts) for counts in runs], truth)


@pytest.mark.parametrize("truth", [0.0, 0.27, 1.0])
@pytest.mark.parametrize("qubits", [4, 53])
def test_porter_thomas_error_bars_cover_the_truth(truth, qubits):
    # Over Haar states, p of a shot from p**mu follows a beta law.
    runs = np.random.default_rng(3).beta(truth + 1, 2.0**qubits - 1, size=(600, 2000))
    assert_covers([mu_porter_thomas(seen, qubits) for seen in runs], truth)


@pytest.mark.parametrize(("alpha", "expected"), [(0, 0), (1, 1), (1.5, 2)])
@pytest.mark.parametrize("qubits", [40, 500])
def test_the_papers_three_anchors(alpha, expected, qubits):
    p = math.exp(alpha - np.euler_gamma) / 2.0**qubits
    assert mu_porter_thomas([p], qubits).value == pytest.approx(expected, abs=1e-9)


def test_a_large_mu_does_not_overflow():
    p = np.array([0.499, 0.501])
    fit = mu(p, p, counts=[1, 10**4]).value
    assert fit == pytest.approx(math.log(1e4) / math.log(p[1] / p[0]))
    assert maxent_distribution(p, fit)[0] == pytest.approx(1 / 10_001)


def test_impossible_bitstrings_stay_impossible():
    np.testing.assert_allclose(maxent_distribution([0.2, 0, 0, 0.8], -1), [0.8, 0, 0, 0.2])


@pytest.mark.parametrize(
    ("seen", "p", "cause"),
    [
        ([0.5], [0.5, 0.5], "uniform"),
        ([0.8, 0.8], [0.2, 0.8], "edge"),
        ([0.2, 0.2], [0.2, 0.8], "edge"),
        ([0.5], [0.5, 0, 0, 0.5], "edge"),
        ([0.0], [1, 0], "logarithm"),
    ],
)
def test_no_root(seen, p, cause):
    with pytest.raises(UndefinedError, match=cause):
        mu(seen, p)
