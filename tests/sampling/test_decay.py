import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from rstbench import Estimate, UndefinedError
from rstbench.sampling.decay import exact_error_per_cycle, fit_decay
from tests.helpers import assert_covers


@given(st.floats(1e-8, 1), st.floats(0, 0.4))
def test_an_exact_decay_is_returned(amplitude, error):
    cycles = [2, 5, 11]
    values = [amplitude * (1 - error) ** m for m in cycles]
    decay = fit_decay(cycles, [Estimate(value, value / 50) for value in values])
    assert decay.error_per_cycle.value == pytest.approx(error, abs=1e-9)
    assert decay.amplitude.value == pytest.approx(amplitude)
    assert exact_error_per_cycle(cycles, values) == pytest.approx(error, abs=1e-9)


def test_it_agrees_with_scipy_and_uses_negative_fidelities():
    cycles, values, errors = [2, 6, 12, 30], [0.6, 0.27, 0.07, -0.004], [0.01, 0.02, 0.01, 0.01]
    (_, f), covariance = curve_fit(
        lambda m, a, f: a * f**m, cycles, values, (1, 0.8), errors, absolute_sigma=True
    )
    error = fit_decay(cycles, list(map(Estimate, values, errors))).error_per_cycle
    assert (error.value, error.stderr) == pytest.approx((1 - f, covariance[1, 1] ** 0.5), rel=1e-4)


def test_the_error_bar_covers():
    rng, cycles = np.random.default_rng(1), np.array([4, 12])
    draws = rng.normal(0.8 * 0.95**cycles, 0.01, (400, 2))
    fits = [fit_decay(cycles, [Estimate(value, 0.01) for value in draw]) for draw in draws]
    assert_covers([fit.error_per_cycle for fit in fits], 0.05)


def test_a_poor_fit_widens_the_error():
    good, poor = (
        fit_decay([1, 2, 3], [Estimate(value, 0.001) for value in (0.9, middle, 0.729)])
        for middle in (0.81, 0.7)
    )
    assert poor.p_value < 1e-6 < good.p_value
    assert poor.error_per_cycle.stderr > 20 * good.error_per_cycle.stderr


@pytest.mark.parametrize("values", [[0.5], [0.5, 0.01], [-0.5, -0.2]])
def test_too_little_signal_has_no_decay(values):
    with pytest.raises(UndefinedError, match="two depths"):
        fit_decay([4, 8][: len(values)], [Estimate(value, 0.01) for value in values])
