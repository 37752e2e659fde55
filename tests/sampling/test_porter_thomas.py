import numpy as np
import pytest
from scipy import stats
from scipy.special import entr

from rstbench import InputError
from rstbench.sampling import porter_thomas
from tests.helpers import haar_distribution


def haar_states(size, states, seed):
    amplitudes = np.random.default_rng(seed).normal(size=(states, size, 2))
    p = (amplitudes**2).sum(axis=2)
    return p / p.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("size", [2, 3, 16, 4096])
def test_one_probability_follows_a_beta_law(size):
    p = np.array([-0.1, 1e-5, 1e-3, 0.3, 1.1])
    law = stats.beta(1, size - 1)
    np.testing.assert_allclose(porter_thomas.density(p, size), law.pdf(p), rtol=1e-9)
    np.testing.assert_allclose(porter_thomas.cumulative(p, size), law.cdf(p), rtol=1e-9)


def test_the_large_d_limit_keeps_its_factor_d():
    size = 2**70
    assert porter_thomas.density(2 / size, size) == pytest.approx(size * np.exp(-2))


def test_several_probabilities_follow_a_dirichlet_law():
    expected = stats.dirichlet([1, 1, 1, 5]).pdf([0.1, 0.2, 0.05, 0.65])
    assert porter_thomas.joint_density([0.1, 0.2, 0.05], 8) == pytest.approx(expected)
    with pytest.raises(InputError, match="only 1 of 2"):
        porter_thomas.joint_density([0.5, 0.5], 2)


def test_entropy_laws_against_sampled_states():
    size, subset = 1024, 100
    terms = entr(haar_states(size, 4000, seed=1))
    entropy = terms.sum(axis=1)
    assert abs(entropy.mean() - porter_thomas.entropy_mean(size)) < 4 * stats.sem(entropy)
    # A variance from 4,000 states scatters by 2.2 %.
    assert entropy.var() == pytest.approx(porter_thomas.entropy_variance(size), rel=0.08)
    error = size / subset * terms[:, :subset].sum(axis=1) - entropy
    expected = porter_thomas.subset_entropy_variance(size, subset)
    assert (error**2).mean() == pytest.approx(expected, rel=0.08)


def test_the_distance_is_scipys():
    p = haar_distribution(17, seed=2)
    expected = stats.kstest(p, stats.beta(1, len(p) - 1).cdf).statistic
    assert porter_thomas.goodness_of_fit(p).distance == pytest.approx(expected, abs=2**-17)


@pytest.mark.parametrize("size", [8, 256, 16384])
def test_p_values_of_random_states_are_uniform(size):
    tests = [porter_thomas.goodness_of_fit(p) for p in haar_states(size, 300, seed=3)]
    assert stats.kstest([test.p_value for test in tests], "uniform").pvalue > 0.01


def test_a_state_with_real_amplitudes_fails():
    p = np.random.default_rng(4).normal(size=1024) ** 2
    test = porter_thomas.goodness_of_fit(p / p.sum())
    assert test.p_value < 0.001
    assert test.entropy_sigmas < -10
    assert test.collision == pytest.approx(3, abs=0.5)
