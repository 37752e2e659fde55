"""Files of probabilities computed elsewhere: `bitstring p` or `bitstring re im` for each shot."""

from collections.abc import Iterator
from itertools import repeat
from pathlib import Path

import numpy as np

from rstbench.errors import InputError
from rstbench.estimate import Floats
from rstbench.formats.files import content_lines, decode
from rstbench.sampling.checks import TOTAL_TOLERANCE
from rstbench.sampling.samples import Samples, parse_bitstrings
from rstbench.storage import FilePath, naming

_FORM = "`bitstring p` or `bitstring re im`"


def load_ideal(path: FilePath) -> tuple[Samples, Floats]:
    """Return the shots of such a file and the ideal probability of each, for `score_ideal`."""
    with naming(path):
        lines, numbers = content_lines(decode(Path(path).read_bytes()))
        fields = len(lines[0].split()) if lines else 0
        bitstrings, probabilities = [], []
        for line, number in zip(lines, numbers, strict=True):
            bitstring, *values = line.split()
            if len(values) not in (1, 2) or 1 + len(values) != fields:
                raise InputError(
                    f"line {number}: expected {_FORM}, the same on every line, not {line[:80]!r}"
                )
            bitstrings.append(bitstring)
            probabilities.append(_probability(values, number))
        return Samples(parse_bitstrings(bitstrings, lines=numbers)), np.array(probabilities)


def ideal_lines(samples: Samples, probabilities: Floats) -> Iterator[str]:
    """Yield `bitstring p` for each shot, so a row of counts is repeated."""
    rows = zip(samples.bitstrings(), probabilities.tolist(), samples.counts.tolist(), strict=True)
    for bitstring, p, count in rows:
        yield from repeat(f"{bitstring} {p!r}\n", count)


def _probability(values: list[str], number: int) -> float:
    try:
        parts = [float(value) for value in values]
    except ValueError:
        raise InputError(
            f"line {number}: expected numbers with a decimal point, not {' '.join(values)[:80]!r}"
        ) from None
    p = parts[0] if len(parts) == 1 else sum(part * part for part in parts)
    if not 0 <= p <= 1 + TOTAL_TOLERANCE:
        raise InputError(f"line {number}: {p} is not a probability; expected {_FORM}")
    return p
