"""Shots in any supported form."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rstbench.errors import InputError
from rstbench.formats.files import content_lines, decode, is_instance
from rstbench.formats.results import from_result
from rstbench.sampling.samples import Q0_LAST, Samples, parse_bitstrings
from rstbench.storage import naming


def load_samples(source: Any, *, width: int | None = None) -> Samples:
    """Return the neutral form of one circuit's shots.

    >>> load_samples(["01", "01", "10"])
    <Samples: 3 shots of 2 bits, bit order unknown>

    Args:
        source: With a known bit order: Qiskit's `Counts`, `BitArray`, `Result` or sampler result,
            or a `cirq.Result`. Without: a dict of counts, a list of bitstrings, an array with a
            row of bits for each shot, or the path of a file with JSON counts or a bitstring on
            each line.
        width: The circuit's number of classical bits, for sources that do not state their own.
    """
    if isinstance(source, Samples):
        return source
    if isinstance(source, str | os.PathLike):
        with naming(source):
            return _parse(decode(Path(source).read_bytes()))
    if (samples := from_result(source)) is not None:
        return samples
    if isinstance(source, Mapping):
        is_qiskit = is_instance(source, "qiskit.result", "Counts")
        return Samples.from_counts(source, bit_order=Q0_LAST if is_qiskit else None)
    if isinstance(source, np.ndarray) and source.dtype.kind not in "OU":
        return Samples(source)
    if not isinstance(source, Iterable):
        raise InputError(
            f"a {type(source).__name__} does not hold shots; pass counts, bitstrings, a Qiskit or "
            "Cirq result (job.result(), not the job), or a path"
        )
    rows = list(source)
    return Samples.from_bitstrings(rows) if rows and isinstance(rows[0], str) else Samples(rows)


def _parse(text: str) -> Samples:
    if text.lstrip().startswith(("{", "[")):
        return _parse_json(text)
    lines, numbers = content_lines(text)
    return Samples(parse_bitstrings(lines, lines=numbers))


class _Pairs(list[tuple[str, Any]]):
    """A JSON object with every pair kept, where a dict would drop a repeated bitstring."""


def _parse_json(text: str) -> Samples:
    try:
        content = json.loads(text, object_pairs_hook=_Pairs)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'this is not valid JSON ({error}); counts look like {{"0110": 12, "1011": 7}}'
        ) from None
    if not isinstance(content, _Pairs):
        return Samples.from_bitstrings(content)
    return Samples(parse_bitstrings([key for key, _ in content]), [count for _, count in content])
