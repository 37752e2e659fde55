"""The quick check on large maps must decide as the eigenvalues do."""

import numpy as np
import pytest

from rstbench import InputError
from rstbench.channels import average_fidelity, channel_fidelity, survival
from tests.channels.maps import random_kraus, random_unitary

SIZE = 160
SPECTRA = {
    "flat": np.ones(SIZE),
    "one loss": np.r_[0.5, np.ones(SIZE - 1)],
    "spread up to 1": np.linspace(0.8, 1, SIZE),
    "all lossy": np.linspace(0.49, 0.5, SIZE),
}


@pytest.fixture(scope="module")
def planted():
    kraus, rotation = random_kraus(SIZE, 2, seed=1), random_unitary(SIZE, seed=2)
    return lambda spectrum, rotated=True: (
        (kraus * np.sqrt(spectrum)) @ rotation if rotated else kraus * np.sqrt(spectrum)
    )


@pytest.mark.parametrize("rotated", [False, True])
@pytest.mark.parametrize("name", SPECTRA)
def test_one_state_just_beyond_the_tolerance_is_found(planted, name, rotated):
    spectrum = SPECTRA[name].copy()
    spectrum[-1] = 1 + 0.9e-6
    result = channel_fidelity(planted(spectrum, rotated))
    assert result.best_survival == pytest.approx(spectrum.max(), abs=1e-12)
    assert result.worst_survival == pytest.approx(spectrum.min(), abs=1e-12)
    spectrum[-1] = 1 + 1.1e-6
    with pytest.raises(InputError, match="increases trace"):
        average_fidelity(planted(spectrum, rotated))


@pytest.mark.parametrize(
    ("name", "rotated"),
    [("flat", True), ("one loss", True), ("all lossy", True), ("spread up to 1", False)],
)
def test_common_maps_are_checked_without_a_matrix_product(planted, monkeypatch, name, rotated):
    kraus = planted(SPECTRA[name], rotated)
    monkeypatch.delattr(survival, "_upper_triangle")
    traces = np.trace(kraus, axis1=1, axis2=2)
    expected = (np.sum(np.abs(traces) ** 2) + SPECTRA[name].sum()) / (SIZE * (SIZE + 1))
    assert average_fidelity(kraus, np.eye(SIZE)) == pytest.approx(expected, abs=1e-12)


def test_single_precision_is_within_its_margin(planted):
    kraus = survival.Kraus.of(list(planted(SPECTRA["spread up to 1"])))
    single, double = (survival._upper_triangle(kraus, t) for t in (np.complex64, np.complex128))
    error = np.abs(np.linalg.eigvalsh(np.triu(single - double, 1), UPLO="U")).max()
    assert error < survival._SINGLE_PRECISION


def test_a_large_target_with_one_short_direction_is_not_unitary():
    rotation = random_unitary(SIZE, seed=3)
    target = (rotation * np.r_[1 - 1e-6, np.ones(SIZE - 1)]) @ rotation.conj().T
    with pytest.raises(InputError, match="not unitary"):
        average_fidelity(np.eye(SIZE), target)
