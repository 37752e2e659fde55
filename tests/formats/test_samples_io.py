import numpy as np
import pytest

from rstbench import InputError, load_samples
from tests.formats.forms import counted

SHOTS = ["001", "110", "001"]


@pytest.mark.parametrize(
    "source",
    [
        SHOTS,
        iter(SHOTS),
        np.array(SHOTS),
        {"0 01": 2, "1 10": np.int32(1)},
        [[0, 0, 1], [1, 1, 0], [0, 0, 1]],
        np.array([[0, 0, 1], [1, 1, 0], [0, 0, 1]], dtype=bool),
    ],
)
def test_bare_objects_state_no_order(source):
    samples = load_samples(source)
    assert (counted(samples), samples.bit_order) == ({"001": 2, "110": 1}, None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "001\n110\n001",
        "# µ run\r\n\r\n 001\t\r\n1 10\r\n001\r\n\r\n",
        '{"001": 2, "110": 1}',
        '{"001": 1, "110": 1.0, "001": 1}',
        '["001", "110", "001"]',
    ],
)
def test_files(tmp_path, text, encoding):
    (tmp_path / "shots").write_bytes(text.encode(encoding))
    assert counted(load_samples(tmp_path / "shots")) == {"001": 2, "110": 1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("001\n\n110\n01", "line 4: '01' has 2 bits"),
        ("001\n1a0", "line 2: '1a0' is not a bitstring"),
        ("# nothing", "no shots"),
        ('{"001": 2, "1', "not valid JSON"),
        ('{"001": null}', "not a number"),
        ('{"counts": 2}', "'counts' is not a bitstring"),
        ("[1, 2]", "integers .* width="),
    ],
)
def test_errors_name_the_file(tmp_path, text, cause):
    (tmp_path / "shots.txt").write_text(text)
    with pytest.raises(InputError, match=rf"shots\.txt: .*{cause}"):
        load_samples(tmp_path / "shots.txt")
