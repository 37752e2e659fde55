"""One step of a contraction: tiles of both operands are gathered in cache and multiplied by BLAS.

No tensor is ever transposed as a whole. Real and imaginary parts are two values of one more axis,
and a complex product is one real product, for which BLAS is up to three times faster on thin tiles.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rstbench.compiled import kernel
from rstbench.engines.tensor.cost import Integers
from rstbench.engines.tensor.instructions import copy_run
from rstbench.engines.tensor.rows import Indices

Reals = NDArray[np.floating[Any]]
Offsets = NDArray[np.uint64]


class Gather(NamedTuple):
    """A copy into a tile. Each pair of offsets, from and to, is a row of `outer` plus one of `inner`.

    Attributes:
        outer: The blocks.
        inner: The entries of a block, which fills whole cache lines on both sides.
        in_runs: Whether each pair stands for `RUN` consecutive numbers.
    """

    outer: Offsets
    inner: Offsets
    in_runs: bool


class Tiling(NamedTuple):
    """How C[n, m] = Σ B[n, k] A[k, m] is cut into tiles.

    Attributes:
        m: The length of a tile along the axes that only A has.
        n: Likewise for B.
        k: Likewise for the axes that are summed over.
        rows: The most rows of B that go into one product with a row of A.
        row_strides: The distance between rows, in A and B.
        tile_strides: For each axis that numbers C's tiles, its strides in A, B and C.
        sum_strides: The same for each summed axis outside the tile.
    """

    m: int
    n: int
    k: int
    rows: int
    row_strides: tuple[int, int]
    tile_strides: Integers
    sum_strides: Integers


@kernel
def multiply(
    memory: Reals,
    origins: tuple[int, int, int],
    tiling: Tiling,
    gather_a: Gather,
    gather_b: Gather,
    rows_a: Indices,
    rows_b: Indices,
    groups: Indices,
    jobs: tuple[int, int],
    scratch: Reals,
) -> None:
    """Compute some tiles of C.

    Args:
        memory: Holds all three tensors.
        origins: Where row 0 of A, B and C is, or would be.
        tiling: The shape of the work.
        gather_a: Fills a tile laid out as (part, k, m).
        gather_b: Fills the odd lines of a tile laid out as (n, line, part, k), imaginary part first.
        rows_a: The row of A for each row of C.
        rows_b: The row of B for each row of C.
        groups: The bounds of runs of C's rows that share a row of A.
        jobs: A range of the pairs (group, tile).
        scratch: Room for one tile of each tensor.
    """
    m, n, k = tiling.m, 2 * tiling.n, 2 * tiling.k
    start_b = k * m
    start_c = start_b + tiling.rows * n * k
    tile_a = scratch[:start_b].reshape((k, m))
    tile_bits, sums = len(tiling.tile_strides), 1 << len(tiling.sum_strides)
    held_b = held_group = -1
    for job in range(jobs[0], jobs[1]):
        group = job >> tile_bits
        first, rows = groups[group], groups[group + 1] - groups[group]
        at_a, at_b, at_c = _offsets(tiling.tile_strides, job)
        at_a += origins[0] + rows_a[first] * tiling.row_strides[0]
        at_c += origins[2] + first * n * m
        tile_b = scratch[start_b : start_b + rows * n * k].reshape((rows * n, k))
        result = memory[at_c : at_c + rows * n * m]
        for term in range(sums):
            step_a, step_b, _ = _offsets(tiling.sum_strides, term)
            _gather(memory, at_a + step_a, gather_a, scratch, 0)
            if at_b + step_b != held_b or not _same_rows(rows_b, groups, group, held_group):
                held_b, held_group = at_b + step_b, group
                for row in range(rows):
                    source = origins[1] + held_b + rows_b[first + row] * tiling.row_strides[1]
                    _gather(memory, source, gather_b, scratch, start_b + row * n * k + k)
                _fill_even_lines(tile_b)
            target = scratch[start_c : start_c + len(result)] if term else result
            np.dot(tile_b, tile_a, target.reshape((rows * n, m)))
            if term:
                for entry in range(len(result)):
                    result[entry] += target[entry]


@kernel
def _offsets(strides: Integers, number: int) -> tuple[int, int, int]:
    a = b = c = 0
    for axis in range(len(strides)):
        bit = number >> axis & 1
        a, b, c = a + bit * strides[axis, 0], b + bit * strides[axis, 1], c + bit * strides[axis, 2]
    return a, b, c


@kernel
def _same_rows(rows: Indices, groups: Indices, group: int, other: int) -> bool:
    start, other_start, count = groups[group], groups[other], groups[group + 1] - groups[group]
    same: bool = count == groups[other + 1] - other_start
    for row in range(count):
        same = same and rows[start + row] == rows[other_start + row]
    return same


@kernel
def _gather(source: Reals, start: int, plan: Gather, target: Reals, target_start: int) -> None:
    # Unsigned offsets spare a test for negative indices on every entry.
    outer, inner, in_runs = plan
    for block in range(len(outer)):
        here = np.uint64(start) + outer[block, 0]
        there = np.uint64(target_start) + outer[block, 1]
        if in_runs:
            for entry in range(len(inner)):
                copy_run(source, here + inner[entry, 0], target, there + inner[entry, 1])
        else:
            for entry in range(len(inner)):
                target[there + inner[entry, 1]] = source[here + inner[entry, 0]]


@kernel
def _fill_even_lines(tile: Reals) -> None:
    """Put (re, -im) above each line (im, re), which makes the real form of a complex matrix."""
    half = tile.shape[1] // 2
    for line in range(0, len(tile), 2):
        for entry in range(half):
            tile[line, entry] = tile[line + 1, np.uint64(half + entry)]
        for entry in range(half):
            tile[line, np.uint64(half + entry)] = -tile[line + 1, entry]
