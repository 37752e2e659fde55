import gzip

import pytest

from rstbench import InputError, load_ideal


@pytest.mark.parametrize("text", ["01 0.25\n\n10 1e-2\n", "01\t0.3  -0.4\n10 0 0.1"])
def test_probabilities_and_amplitudes(tmp_path, text):
    (tmp_path / "p").write_text(text)
    samples, p = load_ideal(tmp_path / "p")
    assert samples.bitstrings() == ["01", "10"]
    assert p == pytest.approx([0.25, 0.01])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("10", "expected `bitstring p`"),
        ("10 0.1 0.2", "the same on every line"),
        ("10 0,1", "decimal point"),
        ("10 17", "17.0 is not a probability"),
        ("10 -0.1", "not a probability"),
        ("10 nan", "not a probability"),
        ("100 0.1", "has 3 bits"),
    ],
)
def test_errors_give_the_line(tmp_path, line, cause):
    (tmp_path / "p").write_text(f"01 0.25\n{line}\n")
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        load_ideal(tmp_path / "p")


@pytest.mark.parametrize(
    "text",
    [
        "bitstring,p\n01,0.25\n10,0.01\n",
        "Prob;State\n0,25;01\n0,01;10\n",
        ",bitstring,re,im\n0,01,0.3,0.4\n1,10,0,-0.1\n",
    ],
)
def test_tables(tmp_path, text):
    (tmp_path / "p").write_bytes(gzip.compress(text.encode()))
    samples, p = load_ideal(tmp_path / "p")
    assert samples.bitstrings() == ["01", "10"]
    assert p == pytest.approx([0.25, 0.01])


@pytest.mark.parametrize("text", ["bitstring,p,count\n01,0.2,0\n", "bitstring,amplitude\n01,0.2\n"])
def test_columns_that_would_be_misread(tmp_path, text):
    (tmp_path / "p").write_text(text)
    with pytest.raises(InputError, match="expected `bitstring p`"):
        load_ideal(tmp_path / "p")
