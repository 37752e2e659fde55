import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from rstbench import InputError, UndefinedError
from rstbench.sampling import mle_fidelity
from rstbench.sampling.spectrum import JointSpectrum
from tests.helpers import assert_covers, haar_distribution, white_noise


def test_it_is_the_peak_of_the_likelihood_and_its_curvature():
    p = haar_distribution(6, seed=1)
    counts = np.random.default_rng(2).multinomial(3000, white_noise(p, 0.3))

    def cost(fidelity):
        return -counts @ np.log(white_noise(p, fidelity))

    peak = minimize_scalar(cost, bounds=(0, 1), options={"xatol": 1e-9}).x
    curvature = (cost(peak + 1e-3) - 2 * cost(peak) + cost(peak - 1e-3)) / 1e-6
    fit = mle_fidelity(p, 6, counts=counts)
    assert (fit.value, fit.stderr) == pytest.approx((peak, curvature**-0.5), rel=1e-5)


@pytest.mark.parametrize("fidelity", [0.0, 0.05, 0.4, 0.9])
def test_error_bars_cover_the_truth(fidelity):
    p = haar_distribution(8, seed=3)
    spectrum = JointSpectrum.of(p)
    runs = np.random.default_rng(4).multinomial(5000, white_noise(p, fidelity), size=1000)
    assert_covers([mle_fidelity(p, 8, counts=c, distribution=spectrum) for c in runs], fidelity)


def test_the_fit_stops_where_the_mixture_stops_being_a_distribution():
    p = [0.25, 0.75]
    assert mle_fidelity([0.75] * 9, 1, distribution=p).value == pytest.approx(2)
    assert mle_fidelity([0.25] * 9, 1, distribution=p).value == pytest.approx(-2)
    assert mle_fidelity([0.75] * 9, 1).value == pytest.approx(1)


def test_refusals():
    with pytest.raises(UndefinedError, match="1/D"):
        mle_fidelity([0.25, 0.25], 2)
    with pytest.raises(InputError, match="for 1 qubits, not 2"):
        mle_fidelity([0.25], 2, distribution=[0.25, 0.75])
