import tracemalloc

import numpy as np
import pytest
from scipy import stats

from rstbench import InputError, TooLargeError
from rstbench.physics import random_state, sample_bitstrings

KINDS = [{}, {"method": "octant"}, {"case": "B"}, {"case": "C"}]
SEVERAL_PARTS = 150_000


@pytest.mark.parametrize("options", [*KINDS, {"dtype": float}])
def test_a_seed_gives_one_state_on_any_number_of_threads(options, monkeypatch):
    states = []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        states.append(random_state(SEVERAL_PARTS, seed=5, **options))
    np.testing.assert_array_equal(*states)
    assert np.linalg.norm(states[0]) == pytest.approx(
        1, abs=0.01 if "B" in options.values() else 1e-12
    )


def test_neighbouring_seeds_share_no_numbers():
    first, second = (random_state(SEVERAL_PARTS, case="B", seed=seed) for seed in (1, 2))
    assert len(np.unique([first.real, second.real])) == 2 * SEVERAL_PARTS


@pytest.mark.parametrize("method", ["muller", "octant"])
def test_a_large_state_is_porter_thomas_from_end_to_end(method):
    state = random_state(SEVERAL_PARTS, method=method, seed=3)
    for part in np.split(state, 5):
        assert stats.kstest(SEVERAL_PARTS * np.abs(part) ** 2, "expon").pvalue > 1e-3
        assert stats.kstest(np.angle(part), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3


@pytest.mark.parametrize("method", ["muller", "octant"])
def test_each_probability_of_a_small_state_has_the_exact_beta_law(method):
    states = np.array([random_state(3, method=method, seed=seed) for seed in range(1000)])
    for column in np.abs(states.T) ** 2:
        assert stats.kstest(column, "beta", (1, 2)).pvalue > 1e-3


def test_real_and_single_precision_states():
    double, single = (random_state(1000, dtype=kind, seed=1) for kind in (float, np.float32))
    assert single.dtype == np.float32
    np.testing.assert_allclose(single, double, rtol=1e-6)
    assert stats.kstest(double * np.sqrt(1000), "norm").pvalue > 1e-3
    assert set(random_state(64, case="C", dtype=float, seed=1)) == {-0.125, 0.125}


def test_no_temporary_has_the_size_of_the_state(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    tracemalloc.start()
    state = random_state(2_000_000, dtype=float, seed=1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1.2 * state.nbytes


def test_bitstrings_follow_the_probabilities_in_any_stretch_of_the_shots():
    state = np.zeros(2**18, complex)
    occupied = [1, 6, 70_000, 2**18 - 1]
    state[occupied] = [1, 2j, -3, 4]
    indices = sample_bitstrings(state, 20_000, seed=1).bits @ 2 ** np.arange(18)
    for stretch in (indices, indices[:600]):
        counts = [np.sum(stretch == index) for index in occupied]
        assert stats.chisquare(counts, len(stretch) * np.array([1, 4, 9, 16]) / 30).pvalue > 1e-3


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: random_state(0), "at least 1"),
        (lambda: random_state(4, case="D"), "one of A, B, C"),
        (lambda: random_state(4, dtype=int), "dtype"),
        (lambda: random_state(4, case="C", method="octant"), "Case A only"),
        (lambda: random_state(4, seed=-1), "seed"),
        (lambda: sample_bitstrings([1, 0, 0], 5), "2, 4, 8"),
        (lambda: sample_bitstrings([], 5), "2, 4, 8"),
        (lambda: sample_bitstrings([0, 0], 5), "not zero"),
        (lambda: sample_bitstrings([np.nan, 1], 5), "finite"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_state_too_large_for_memory_is_refused():
    with pytest.raises(TooLargeError):
        random_state(2**50)
