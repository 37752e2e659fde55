import numpy as np
import pytest
from scipy.stats import power_divergence

from rstbench.sampling import Psi, log_xeb, psi
from tests.helpers import haar_distribution


def test_psi_is_half_the_g_statistic():
    p = haar_distribution(5, seed=1)
    counts = np.random.default_rng(2).multinomial(100, p)
    g = power_divergence(counts, 100 * p, lambda_="log-likelihood").statistic
    assert psi(p, counts) == pytest.approx(g / 2)


def test_the_two_way_test_is_alpha_against_gamma():
    p = haar_distribution(5, seed=1)
    counts = np.random.default_rng(2).multinomial(100, p)
    alpha = log_xeb(p, 5, counts=counts).value
    gap = psi(np.full(32, 1 / 32), counts) - psi(p, counts)
    assert gap == pytest.approx(100 * (alpha - np.euler_gamma))


@pytest.mark.parametrize(("mixture", "preferred"), [(6.6, "ideal"), (6.5, "mixture")])
def test_a_fit_must_pay_half_log_m(mixture, preferred):
    result = Psi.compare(ideal=10, uniform=99, maxent=None, mixture=mixture, shots=1000)
    assert (result.two_way, result.preferred) == ("ideal", preferred)
