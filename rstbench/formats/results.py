"""The result objects of Qiskit and Cirq, which state their bit order."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rstbench.errors import InputError
from rstbench.formats.files import is_instance
from rstbench.sampling.samples import Q0_FIRST, Q0_LAST, Samples


def from_result(result: Any) -> Samples | None:
    """Return the shots of a Qiskit or Cirq result, or None if `result` is something else."""
    if is_instance(result, "cirq", "Result"):
        return _from_cirq(result.records)
    if is_instance(result, "qiskit.result", "Result"):
        _check_single(len(result.results), "result.get_counts(k)")
        if "counts" not in result.results[0].data.to_dict():
            raise InputError("the result has no counts; did the job fail, or measure nothing?")
        return Samples.from_counts(result.get_counts(0), bit_order=Q0_LAST)
    if is_instance(result, "qiskit.primitives", "PrimitiveResult"):
        _check_single(len(result), "result[k]")
        return from_result(result[0])
    if is_instance(result, "qiskit.primitives", "PubResult"):
        return from_result(result.data)
    if is_instance(result, "qiskit.primitives", "DataBin"):
        return _from_bit_arrays(dict(result.items()))
    if is_instance(result, "qiskit.primitives", "BitArray"):
        return Samples(_bits_of(result), bit_order=Q0_LAST)
    return None


def _from_cirq(records: Mapping[str, Any]) -> Samples:
    if not records or any(record.shape[1] != 1 for record in records.values()):
        raise InputError("the result must hold each measurement key exactly once for each shot")
    return Samples(
        np.hstack([record[:, 0] for record in records.values()]),
        bit_order=Q0_FIRST,
        registers=tuple((key, record.shape[2]) for key, record in records.items()),
    )


def _from_bit_arrays(arrays: Mapping[str, Any]) -> Samples:
    """Join registers as Qiskit prints them, the first one rightmost."""
    if not arrays or not all(
        is_instance(a, "qiskit.primitives", "BitArray") for a in arrays.values()
    ):
        raise InputError("the result holds no bitstrings; use a sampler on a measured circuit")
    return Samples(
        np.hstack([_bits_of(array) for array in arrays.values()][::-1]),
        bit_order=Q0_LAST,
        registers=tuple((name, array.num_bits) for name, array in arrays.items()),
    )


def _bits_of(array: Any) -> Any:
    _check_single(array.size, "bit_array[k]")
    return array.to_bool_array(order="big").reshape(array.num_shots, array.num_bits)


def _check_single(circuits: int, how: str) -> None:
    if circuits != 1:
        raise InputError(f"the result holds the shots of {circuits} circuits; pick one with {how}")
