"""Each compiled loop against a matrix or a line of NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from rstbench.formats.paulis import as_paulis
from rstbench.physics import random_state
from rstbench.physics.spins import sectors, vectors
from rstbench.physics.spins.pauli_operators import PauliOperator, product_formula
from rstbench.physics.spins.sector_operators import LocalSpins, SectorOperator, SpinFlip
from rstbench.physics.spins.sectors import Sector
from tests.physics.spins.twins import random_paulis, sector_states, spin, total

SEEDS = st.integers(0, 2**32)
DTYPES = st.sampled_from([float, complex])


@st.composite
def small_sectors(draw):
    sites = draw(st.integers(1, 13))
    return Sector(sites, draw(st.integers(0, sites)))


def plain_product(sector, hops, ising, fields, x):
    states = sector_states(sector.sites, sector.down)
    spins = 0.5 - (states[:, None] >> np.arange(sector.sites) & 1)
    y = (np.einsum("si,ik,sk->s", spins, ising, spins) + spins @ fields) * x
    for i, k in np.argwhere(hops):
        able = (spins[:, i] < 0) & (spins[:, k] > 0)
        y[np.searchsorted(states, states[able] ^ (1 << i | 1 << k))] += hops[i, k] * x[able]
    return y


def check_sector(sector, dtype, seed):
    rng, n = np.random.default_rng(seed), sector.sites
    hops, ising = rng.choice([0, 0, 0, 0.5, *rng.normal(size=2)], (2, n, n)) * (1 - np.eye(n))
    fields = rng.normal(size=n)
    operator = SectorOperator(sector, hops=hops, ising=ising, fields=fields, constant=0.25)
    x, added = (random_state(sector.dimension, dtype=dtype, seed=rng) for _ in range(2))
    check_step(operator, x, added, plain_product(sector, hops, ising, fields, x) + 0.25 * x)


def check_step(operator, x, added, product):
    np.testing.assert_allclose(operator(x, np.full_like(x, np.nan)), product, atol=1e-13)
    expected = 0.7 * (product - 0.2 * x) - 1.3 * added
    overlap = operator.step(x, added, added, 0.7, 0.2, -1.3)
    np.testing.assert_allclose(added, expected, atol=1e-13)
    assert overlap == pytest.approx(np.vdot(x, expected).real, abs=1e-12)


@given(small_sectors(), DTYPES, SEEDS)
def test_a_sector_product_is_the_sum_over_bonds(sector, dtype, seed):
    check_sector(sector, dtype, seed)


@pytest.mark.parametrize("dtype", [float, complex])
def test_a_sector_product_on_several_threads(dtype):
    check_sector(Sector(18, 8), dtype, seed=1)


def test_a_sector_with_few_low_bits(monkeypatch):
    monkeypatch.setattr(sectors, "LOW_BITS", 3)
    check_sector(Sector(12, 5), complex, seed=2)


@settings(max_examples=25)
@given(small_sectors(), SEEDS)
def test_spin_flips_and_local_spins(sector, seed):
    n, states = sector.sites, sector_states(sector.sites, sector.down)
    x, y = (random_state(sector.dimension, seed=[seed, k]) for k in range(2))
    for axis, down in (("+", sector.down - 1), ("-", sector.down + 1)):
        if 0 <= down <= n:
            expected = total(n, axis)[sector_states(n, down)][:, states] @ x
            np.testing.assert_allclose(SpinFlip(sector, Sector(n, down))(x), expected, atol=1e-13)
    expected = [np.vdot(x, spin(n, "z", k).diagonal()[states] * y).real for k in range(n)]
    np.testing.assert_allclose(LocalSpins(sector).between(x, y), expected, atol=1e-13)


@given(st.integers(1, 11), st.integers(1, 12), st.sampled_from(["XZ", "XYZ"]), SEEDS)
def test_a_pauli_product_is_qiskits_matrix(sites, terms, letters, seed):
    strings = random_paulis(sites, terms, seed, letters=letters, hermitian=letters == "XZ")
    operator, matrix = PauliOperator(*as_paulis(strings)), strings.to_matrix(sparse=True)
    for dtype in {operator.dtype, complex}:
        x, added = (random_state(2**sites, dtype=dtype, seed=[seed, k]) for k in range(2))
        check_step(operator, x, added, matrix @ x)


@pytest.mark.parametrize("exponent", [-0.3j, -0.3 + 0j])
def test_the_product_formula_is_its_exponentials_in_a_symmetric_order(exponent):
    strings = random_paulis(5, 25, seed=3)
    flips = strings.paulis.x @ 2 ** np.arange(5)
    halves = [expm(exponent / 2 * strings[flips == x].to_matrix()) for x in np.unique(flips)]
    state = random_state(32, seed=1)
    expected = np.linalg.multi_dot([*halves, *reversed(halves), state])
    product_formula(*as_paulis(strings), state, exponent, steps=1)
    np.testing.assert_allclose(state, expected / np.linalg.norm(expected), atol=1e-13)


@pytest.mark.parametrize("size", [1, 33, 70_001])
@pytest.mark.parametrize("turn", [False, True])
def test_vector_arithmetic(size, turn):
    rng = np.random.default_rng(size)
    terms, sums = (rng.normal(size=(rows, 2 * size)).view(complex) for rows in (4, 2))
    weights = rng.normal(size=(2, 3)) * [1, 1, 0]
    added = (weights * [1, -1j if turn else 1, 1]) @ terms[:3]
    expected = sums + added
    vectors.accumulate(sums, weights, terms, turn=turn, fresh=False)
    np.testing.assert_allclose(sums, expected, atol=1e-13)
    vectors.accumulate(sums, weights, terms, turn=turn, fresh=True)
    np.testing.assert_allclose(sums, added, atol=1e-13)

    assert vectors.inner(terms[0], terms[1]) == pytest.approx(np.vdot(terms[0], terms[1]))
    expected = terms[0] - 0.3 * terms[1]
    assert vectors.subtract(terms[0], 0.3, terms[1]) == pytest.approx(np.linalg.norm(expected) ** 2)
    np.testing.assert_allclose(terms[0], expected, atol=1e-14)


def test_the_number_of_threads_changes_no_bit(monkeypatch):
    sector, results = Sector(19, 9), []
    operator = SectorOperator(sector, hops=np.eye(19, k=1) + np.eye(19, k=-1))
    x = random_state(sector.dimension, seed=1)
    for threads in ("1", "3"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        out = np.empty_like(x)
        results.append((operator.step(x, out, out, 1.0, 0.0, 0.0), out.tobytes()))
    assert results[0] == results[1]
