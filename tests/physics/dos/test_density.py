import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from rstbench import InputError, TooLargeError
from rstbench.physics import density_of_states, lattice, local_density_of_states
from rstbench.physics.dos import density
from tests.helpers import assert_covers
from tests.physics.bands import bloch_energies, broadened, gaussians, random_matrix

both_methods = pytest.mark.parametrize("method", ["chebyshev", "trotter"])


def with_phases(matrix, seed):
    upper = sparse.triu(matrix, 1, format="csr").astype(complex)
    upper.data *= np.exp(2j * np.pi * np.random.default_rng(seed).random(upper.nnz))
    return upper + upper.conj().T + sparse.diags_array(matrix.diagonal())


def assert_matches(result, levels):
    exact = broadened(result.energies, levels, result.resolution)
    pulls = (result.dos.value - exact) / result.dos.stderr
    assert np.abs(pulls).max() < 4.5
    assert 0.6 < np.sqrt(np.mean(pulls[exact > 0.02] ** 2)) < 1.4
    assert np.trapezoid(result.dos.value, result.energies) == pytest.approx(1, abs=1e-8)
    assert not result.notes


@both_methods
@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("chain", (8000,)),
        ("square", (90, 90)),
        ("triangular", (90, 91)),
        ("honeycomb", (63, 66)),
        ("kagome", (51, 54)),
    ],
)
def test_one_state_gives_the_broadened_bloch_bands(name, size, method):
    result = density_of_states(lattice(name, size), resolution=0.04, method=method, seed=1)
    assert_matches(result, bloch_energies(name, size))


@both_methods
def test_kagomes_flat_band_is_at_minus_two_with_a_third_of_the_states(method):
    result = density_of_states(lattice("kagome", 60), resolution=0.05, method=method, seed=2)
    assert result.energies[result.dos.value.argmax()] == pytest.approx(-2)
    below = result.energies < -2 + 1e-9  # half the peak, and a little of the band that touches it
    weight = 2 * np.trapezoid(result.dos.value[below], result.energies[below])
    assert weight == pytest.approx(1 / 3, abs=0.03)


@both_methods
@pytest.mark.parametrize("flux", [False, True])
def test_a_disordered_lattice_matches_dense_diagonalisation(method, flux):
    sheet = lattice("triangular", 18, periodic=False, disorder=2, seed=1)
    matrix = with_phases(sheet.hamiltonian(), 1) if flux else sheet.hamiltonian()
    source = matrix if flux else sheet
    result = density_of_states(source, resolution=0.1, method=method, states=10, seed=1)
    assert_matches(result, np.linalg.eigvalsh(matrix.toarray()))


@pytest.mark.parametrize(
    ("method", "flux", "states"),
    [
        ("chebyshev", True, 1),
        ("chebyshev", False, 3),
        ("trotter", False, 1),
    ],
)
def test_the_errors_are_as_large_as_the_error_bars(method, flux, states):
    ring = lattice("chain", 400, disorder=1, seed=1)
    matrix = with_phases(ring.hamiltonian(), 1) if flux else ring.hamiltonian()
    energies = np.linspace(-2, 2, 6)
    options = {"resolution": 0.25, "energies": energies, "method": method, "states": states}
    source = matrix if flux else ring
    curves = [density_of_states(source, seed=k, **options).dos for k in range(100)]
    terms = gaussians(energies, np.linalg.eigvalsh(matrix.toarray()), 0.25)
    pulls = [(curve.value - terms.mean(axis=1)) / curve.stderr for curve in curves]
    assert np.sqrt(np.mean(np.square(pulls))) == pytest.approx(1, abs=0.1)
    assert_covers([curve[2] for curve in curves], terms[2].mean())
    share = (1 / 401 if flux else 2 / 402) / states
    one_level = share * (gaussians(0, 0, 0.25) - terms.mean(axis=1))
    claimed = np.mean([curve.stderr**2 for curve in curves], axis=0)
    np.testing.assert_allclose(claimed, share * terms.var(axis=1) + one_level**2, rtol=0.06)


@settings(max_examples=30)
@given(
    sites=st.integers(1, 12),
    seed=st.integers(0, 99),
    is_real=st.booleans(),
    unit=st.sampled_from([1e-21, 1, 1e9]),
    offset=st.sampled_from([0, -300]),
    width=st.sampled_from([0.2, 1, 5, 1000]),
    method=st.sampled_from(["chebyshev", "trotter"]),
)
def test_any_local_density_is_within_its_error(sites, seed, is_real, unit, offset, width, method):
    matrix, vector = random_matrix(sites, seed), random_matrix(sites, seed, hermitian=False)[0]
    matrix = unit * ((matrix.real if is_real else matrix) + offset * np.eye(sites))
    result = local_density_of_states(matrix, vector, resolution=unit * width, method=method)
    levels, modes = np.linalg.eigh(matrix)
    weights = np.abs(modes.conj().T @ vector / np.linalg.norm(vector)) ** 2
    exact = gaussians(result.energies, levels, unit * width) @ weights
    assert np.all(np.abs(result.dos.value - exact) <= 1.1 * result.dos.stderr)
    assert result.dos.stderr.max() < (1e-8 if method == "chebyshev" else 0.01) / (unit * width)
    assert result.integral == pytest.approx(1, abs=1e-8)


@both_methods
def test_energies_may_be_unordered_and_far_outside_the_band(method):
    wire, energies = lattice("chain", 300, periodic=False), [1, -1e6, 0, 2 * np.pi, 3]
    end = local_density_of_states(wire, 0, resolution=0.03, energies=energies, method=method)
    np.testing.assert_allclose(end.dos.value * np.pi, [0.75**0.5, 0, 1, 0, 0], atol=1e-3)
    assert end.integral == pytest.approx(1)


@both_methods
@pytest.mark.parametrize(
    "matrix", [sparse.csr_array((50, 50)), [[0]], 3 * np.eye(9), np.zeros((2, 2), complex)]
)
def test_a_single_level_is_one_exact_gaussian(matrix, method):
    result = density_of_states(matrix, method=method, seed=1)
    exact = broadened(result.energies, [result.bounds[0]], result.resolution)
    np.testing.assert_allclose(result.dos.value, exact, atol=1e-8 * exact.max())
    assert result.dos.stderr.max() < 1e-8 * exact.max()
    assert not result.notes


@both_methods
def test_isolated_sites_make_a_peak_at_zero(method):
    matrix = sparse.block_diag(
        [sparse.csr_array((1000, 1000)), lattice("chain", 3000).hamiltonian()]
    )
    result = density_of_states(matrix, resolution=0.03, method=method, seed=1)
    assert_matches(result, np.append(np.zeros(1000), bloch_energies("chain", (3000,))))


def test_with_few_levels_a_low_value_gets_no_tiny_error_bar_and_there_is_a_note():
    sheet = lattice("square", 6, disorder=1, seed=1)
    levels = np.linalg.eigvalsh(sheet.hamiltonian().toarray())
    for seed in range(20):
        result = density_of_states(sheet, resolution=0.1, seed=seed)
        error = result.dos.value - broadened(result.energies, levels, 0.1)
        assert np.abs(error / result.dos.stderr).max() < 4
        assert "more states" in result.notes[0]


def test_the_users_matrix_is_left_alone():
    matrix = sparse.csr_array(([2.0, 1.0, 1.0, 1.0], [1, 0, 0, 0], [0, 2, 4]))
    density_of_states(matrix, seed=1)
    assert (matrix.data.tolist(), matrix.indices.tolist()) == ([2, 1, 1, 1], [1, 0, 0, 0])


@both_methods
def test_an_executor_and_a_resumed_checkpoint_give_the_serial_numbers(
    method, tmp_path, monkeypatch
):
    sheet = lattice("square", 12, disorder=1, seed=1)
    options = {"resolution": 0.2, "method": method, "states": 4}
    serial = density_of_states(sheet, seed=3, **options).to_dict()
    with ThreadPoolExecutor(3) as pool:
        assert density_of_states(sheet, seed=3, executor=pool, **options).to_dict() == serial

    real, calls = density._random_series, []

    def killed_at_the_third(*arguments):
        calls.append(None)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(density, "_random_series", killed_at_the_third)
    with pytest.raises(KeyboardInterrupt):
        density_of_states(sheet, seed=3, checkpoint=tmp_path, **options)
    assert density_of_states(sheet, checkpoint=tmp_path, **options).to_dict() == serial
    assert len(calls) == 5
    with pytest.raises(InputError, match="another job: its hamiltonian"):
        density_of_states(lattice("square", 12, disorder=1, seed=2), checkpoint=tmp_path, **options)


@pytest.mark.parametrize(
    ("matrix", "options", "words"),
    [
        ([[0, 1], [0, 0]], {}, r"not Hermitian: entry \[0, 1\] is 1.0 but \[1, 0\] is 0"),
        ([[0, 1j], [1j, 0]], {}, "not Hermitian"),
        ([[1j]], {}, "not real"),
        (1e-30 * np.tri(2), {}, "not Hermitian"),
        (sparse.csr_array([[np.nan]]), {}, "finite"),
        (np.full((2, 2), 1e308), {}, "too large"),
        (np.ones((2, 3)), {}, "square"),
        ([[1]], {"resolution": 0}, "positive"),
        ([[1]], {"resolution": np.inf}, "finite"),
        ([[1]], {"resolution": 1e-15}, "double precision"),
        ([[1]], {"states": 0}, "at least 1"),
        ([[1]], {"energies": [np.nan]}, "finite real"),
        ([[1]], {"method": "exact"}, "one of chebyshev"),
        ([[1]], {"substeps": 5}, "trotter"),
        (np.diag([1, -1]), {"method": "trotter", "time_step": 3.2}, "alias"),
    ],
)
def test_bad_input_is_named(matrix, options, words):
    with pytest.raises(InputError, match=words):
        density_of_states(matrix, **options)


@pytest.mark.parametrize("state", [-1, 3, [1, 0], [0, 0, 0], 1.0])
def test_a_bad_site_or_state_is_refused(state):
    with pytest.raises(InputError, match=r"site|state"):
        local_density_of_states(np.eye(3), state)


@both_methods
def test_the_memory_check_asks_for_what_a_job_takes(method):
    sheet = lattice("square", 120, disorder=1, seed=1)
    for source in (sheet, with_phases(sheet.hamiltonian(), 1)):
        density_of_states(source, resolution=4, method=method)  # compiling takes memory too
        tracemalloc.start()
        density_of_states(source, resolution=4, method=method)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        with pytest.raises(TooLargeError):
            density_of_states(source, resolution=4, method=method, max_memory=peak)
        density_of_states(source, resolution=4, method=method, max_memory=4 * peak)


def test_a_job_too_large_for_memory_is_refused():
    with pytest.raises(TooLargeError, match="max-memory"):
        density_of_states(lattice("square", 200), max_memory="1M")
    with pytest.raises(TooLargeError, match="coarser resolution"):
        density_of_states(lattice("square", 4), resolution=1e-9)
    with pytest.raises(TooLargeError, match="smaller system"):
        density_of_states(sparse.coo_array((10**12, 10**12)))
