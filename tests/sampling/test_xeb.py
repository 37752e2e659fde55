import math

import cirq
import numpy as np
import pytest

from rstbench import InputError, UndefinedError, sampling
from rstbench.sampling.spectrum import JointSpectrum
from tests.helpers import assert_covers, assert_near, haar_distribution, white_noise


def test_estimators_are_cirqs():
    p = haar_distribution(16, seed=1)
    seen = np.random.default_rng(2).choice(p, 20_000, p=white_noise(p, 0.4))
    linear = cirq.linear_xeb_fidelity_from_probabilities(len(p), seen)
    assert sampling.linear_xeb(seen, 16).value == pytest.approx(linear, abs=1e-12)
    logarithmic = cirq.log_xeb_fidelity_from_probabilities(len(p), seen)
    assert sampling.log_xeb(seen, 16).value == pytest.approx(logarithmic, abs=1e-12)


def test_heavy_output_is_cirqs_when_the_median_is_porter_thomas():
    quantiles = -np.log1p(-(np.arange(4096) + 0.5) / 4096)
    p = quantiles / quantiles.sum()
    seen = np.random.default_rng(2).choice(p, 20_000, p=white_noise(p, 0.4))
    hog = cirq.hog_score_xeb_fidelity_from_probabilities(len(p), seen)
    assert sampling.heavy_output(seen, p).value == pytest.approx((1 + hog * math.log(2)) / 2)


def test_values_tied_with_the_median_are_not_heavy():
    p = np.array([0.125, 0.25 - 1e-8, 0.25 + 3e-8, 0.375], dtype=np.float32)
    assert sampling.heavy_output(p, p).value == 0.25


@pytest.mark.parametrize("fidelity", [0.0, 0.05, 0.4, 1.0])
@pytest.mark.parametrize("concentration", [1.0, 0.5], ids=["porter-thomas", "shallow"])
def test_error_bars_cover_the_truth(fidelity, concentration):
    rng = np.random.default_rng(3)
    p = rng.dirichlet(np.full(256, concentration))
    spectrum, device = JointSpectrum.of(p), white_noise(p, fidelity)
    runs = rng.multinomial(5000, device, size=1000)
    assert_covers([sampling.fidelity(p, spectrum, counts=c) for c in runs], fidelity)
    assert_covers([sampling.linear_xeb(p, 8, counts=c) for c in runs], 256 * device @ p - 1)
    assert_covers([sampling.cross_entropy(p, counts=c) for c in runs], -device @ np.log(p))
    heavy = device[p > np.median(p)].sum()
    assert_covers([sampling.heavy_output(p, spectrum, counts=c) for c in runs], heavy)


def test_controls_match_the_closed_forms():
    p, shots = haar_distribution(20, seed=4), 500_000
    ideal = sampling.ideal_control(p, shots, seed=5)
    assert_near(ideal, math.log(len(p)) + np.euler_gamma + p @ np.log(p))
    assert ideal.stderr == pytest.approx(math.sqrt((math.pi**2 / 6 - 1) / shots), rel=0.02)
    uniform = sampling.uniform_control(p, shots, seed=5)
    assert_near(uniform, math.log(len(p)) + np.euler_gamma + np.log(p).mean())
    assert uniform.stderr == pytest.approx(math.pi / math.sqrt(6 * shots), rel=0.02)


def test_degenerate_input_raises_instead_of_giving_infinity():
    with pytest.raises(UndefinedError, match="3 of the shots"):
        sampling.log_xeb([0.5, 0], 2, counts=[5, 3])
    with pytest.raises(UndefinedError, match="uniform"):
        sampling.fidelity([0.25], [0.25] * 4)
    with pytest.raises(UndefinedError, match="probability is 0"):
        sampling.uniform_control([1, 0], 100, seed=1)
    assert sampling.cross_entropy([1, 0], counts=[5, 0]).value == 0


def test_a_dimension_in_place_of_qubits_is_refused():
    with pytest.raises(InputError, match="not D"):
        sampling.linear_xeb([1e-4], 4096)
