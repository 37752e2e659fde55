from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rstbench import InputError, Samples
from rstbench.sampling.samples import pack


@given(st.integers(1, 140), st.integers(0, 999))
def test_text_packing_and_merging_at_any_width(width, seed):
    rng = np.random.default_rng(seed)
    # Rows that differ in one bit only, wherever it lies.
    rows = rng.integers(2, size=width) ^ np.eye(width, dtype=int)[rng.integers(width, size=30)]
    strings = ["".join(map(str, row)) for row in rows]
    samples = Samples.from_bitstrings(strings)
    assert samples.bitstrings() == strings
    numbers = [int.from_bytes(words.tobytes(), "little") for words in pack(samples.bits)]
    assert numbers == [int(string[::-1], 2) for string in strings]
    merged = samples.merged()
    assert sorted(zip(merged.bitstrings(), merged.counts, strict=True)) == sorted(
        Counter(strings).items()
    )


def test_bit_k_of_an_index_is_bit_k():
    samples = Samples.from_indices([1, 6], 4)
    assert (samples.bitstrings(), samples.bit_order) == (["1000", "0110"], "q0-first")


def test_unseen_bitstrings_are_dropped_on_merging():
    assert Samples.from_counts({"00": 0, "1 0": 2.0}).merged().bitstrings() == ["10"]


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ({}, "no shots"),
        ({"01": 0}, "no shots"),
        ({"01": 3, "10": -1}, "negative"),
        ({"01": 0.25, "10": 0.75}, "not probabilities"),
        ({"01": float("nan")}, "finite"),
        ({"01": 10**30}, "less than"),
        ({"01": "3"}, "not a number"),
        ({"01": True}, "not a number"),
        ({"01": 1, "1": 1, "011": 1}, "'1' has 1 bits"),
        ({"01": 1, "02": 1}, "'02' is not a bitstring"),
        ({"01": 1, "0é": 1}, "is not a bitstring"),
        ({"0\n1": 1}, "is not a bitstring"),
        ({"": 1}, "is not a bitstring"),
        ({3: 1}, "from_indices"),
    ],
)
def test_bad_counts(counts, cause):
    with pytest.raises(InputError, match=cause):
        Samples.from_counts(counts)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Samples([[0, 256]]), "other than 0 and 1"),
        (lambda: Samples([[0, 1], [1]]), "same number"),
        (lambda: Samples([0, 1, 1]), "from_indices"),
        (lambda: Samples([[0, 1]], [1, 2]), "need 1 counts"),
        (lambda: Samples([[0, 1]], bit_order="little"), "q0-first"),
        (lambda: Samples.from_indices([4], 2), "between 0 and 3"),
        (lambda: Samples.from_indices([-1], 2), "between 0 and 3"),
    ],
)
def test_bad_arrays(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
