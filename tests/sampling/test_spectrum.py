import tracemalloc
from functools import reduce

import numpy as np
import pytest
from scipy.special import logsumexp, xlogy

from rstbench import InputError, sampling
from rstbench.sampling.maxent import tilt
from rstbench.sampling.spectrum import JointSpectrum, Spectrum
from tests.helpers import haar_distribution


def long_distributions():
    rng = np.random.default_rng(1)
    yield rng.exponential(size=2**18)
    yield rng.lognormal(sigma=3, size=2**18)
    yield rng.permutation(np.repeat([0.0, 1.0], 2**17))
    yield rng.permutation(np.repeat([0.0, 1.0, 1.0, 5.0], 2**16))


@pytest.mark.parametrize("weights", list(long_distributions()))
def test_levels_stand_in_for_the_whole_array(weights):
    p = weights / weights.sum()
    spectrum, scaled = JointSpectrum.of(p), len(p) * p
    assert spectrum.median == pytest.approx(np.median(scaled), rel=1e-12)
    assert sampling.collision(spectrum) == pytest.approx(scaled @ p, rel=1e-8)
    alpha = np.euler_gamma + xlogy(p, scaled).sum()
    assert sampling.ideal_log_xeb(spectrum) == pytest.approx(alpha, abs=1e-8)
    log_norm = logsumexp(0.3 * np.log(scaled[p > 0])) - np.log(len(p))
    assert tilt(spectrum, 0.3).log_norm == pytest.approx(log_norm, abs=1e-8)


@pytest.mark.parametrize("sizes", [(3, 4, 5), (12, 11), (6, 6, 6, 5), (2,) * 11])
def test_the_median_of_a_product(sizes):
    parts = [haar_distribution(qubits, seed) for seed, qubits in enumerate(sizes)]
    product = reduce(np.kron, parts)
    median = JointSpectrum([Spectrum.of(part) for part in parts]).median
    share_above = (len(product) * product > median).mean()
    assert share_above == pytest.approx(0.5, abs=0 if sum(sizes) <= 20 else 2e-4)


def test_statistics_do_not_copy_the_distribution():
    p = haar_distribution(24, seed=1).astype(np.float32)
    tracemalloc.start()
    sampling.mu(p[:100], p)
    sampling.porter_thomas.goodness_of_fit(p)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < p.nbytes


@pytest.mark.parametrize(("dtype", "cleaned"), [(np.float32, 0), (np.float64, 1e-14)])
def test_what_counts_as_zero_follows_the_precision(dtype, cleaned):
    p = np.array([0.5, 1e-14, 1e-30, 0.5], dtype=dtype)
    np.testing.assert_allclose(Spectrum.of(p).cleaned(p), [0.5, cleaned, 0, 0.5])


@pytest.mark.parametrize(
    ("p", "cause"),
    [
        ([0.5, 0.25, 0.25], "2\\^n"),
        ([0.5, 0.25], "add up to 1"),
        ([1.5, -0.5], "between 0 and 1"),
        ([np.nan, 1.0], "between 0 and 1"),
        ([0.6j, 0.8], "amplitudes"),
        ([[0.5, 0.5]], "one-dimensional"),
    ],
)
def test_what_is_not_a_distribution(p, cause):
    with pytest.raises(InputError, match=cause):
        Spectrum.of(p)
