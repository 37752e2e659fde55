"""Cutting one product of two tensors into tiles, and laying out its result."""

from dataclasses import dataclass

import numpy as np

from rstbench.engines.tensor.instructions import RUN
from rstbench.engines.tensor.kernels import Gather, Offsets, Tiling
from rstbench.engines.tensor.rows import Indices, Pairing, Rows

# Sizes are powers of two, given by their exponents, and count complex numbers.
_WIDEST = 8
_LONGEST = 9
_THIN_OPERAND = 10  # up to this, B is so small that moving A is most of the work
_THIN_TILE = 12
_THIN_PRODUCT = 17  # OpenBLAS multiplies up to this many terms without copying them first
_SHARED_WORK = 22  # a product with more terms than this is cut up for several threads
_LINE = 4  # a cache line, in real numbers


@dataclass(frozen=True, eq=False)
class Layout:
    """Where a tensor's real numbers lie, relative to its first.

    Attributes:
        strides: The stride of each bond.
        imaginary: The distance from a real part to its imaginary part.
        row_stride: The distance between rows.
        rows: Its rows.
    """

    strides: dict[int, int]
    imaginary: int
    row_stride: int
    rows: Rows

    @property
    def size(self) -> int:
        """How many real numbers it holds in its fullest slice."""
        return self.rows.most << len(self.strides) + 1


@dataclass(frozen=True, eq=False)
class Product:
    """All that `kernels.multiply` needs to know of one step.

    Attributes:
        result: The layout of C.
        tiling: The shape of the work.
        gathers: The copies from A and B into their tiles.
        pairing: The rows of A and B for each row of C.
        groups: The bounds of runs of C's rows that are computed together.
        span_groups: The first group of each span, and then the number of groups.
    """

    result: Layout
    tiling: Tiling
    gathers: tuple[Gather, Gather]
    pairing: Pairing
    groups: Indices
    span_groups: Indices

    @property
    def scratch(self) -> int:
        """The real numbers in one tile of each tensor."""
        m, n, k, rows = self.tiling[:4]
        return 2 * k * m + 2 * rows * n * (2 * k + m)


def tile_product(a: Layout, b: Layout, pairing: Pairing, kept: dict[int, int]) -> Product:
    """Lay out the product of two tensors.

    Args:
        a: The tensor whose rows are read once each.
        b: The other.
        pairing: The rows of the result.
        kept: The bonds of the result, each with the number of the next step that needs it.
    """
    only_a = sorted(a.strides.keys() - b.strides.keys(), key=a.strides.__getitem__)
    only_b = sorted(b.strides.keys() - a.strides.keys(), key=b.strides.__getitem__)
    shared = sorted(a.strides.keys() & b.strides.keys(), key=a.strides.__getitem__)
    summed = [label for label in shared if label not in kept]
    summed.sort(key=lambda label: min(a.strides[label], b.strides[label]))

    places = _places_in_runs(pairing)
    m, n, k, rows = _tile_shape(len(only_a), len(only_b), len(summed), int(places.max()) + 1)
    # Bonds that are needed last go innermost, so that the next steps can copy in runs.
    tile_m = sorted(only_a[:m], key=lambda label: -kept[label])
    tile_n = sorted(only_b[:n], key=lambda label: -kept[label])
    tile_k = sorted(summed[:k], key=(b if m < n else a).strides.__getitem__)
    outside = [*only_a[m:], *only_b[n:], *(label for label in shared if label in kept)]

    row_stride = 2 << m + n
    strides = _packed(tile_m, 1) | _packed(tile_n, 2 << m)
    strides |= _packed(outside, row_stride * pairing.rows.most)
    into_a = _packed([*tile_m, *tile_k], 1)
    into_b = _packed(tile_k, 1) | _packed(tile_n, 4 << k)

    def table(labels: list[int]) -> np.ndarray[tuple[int, ...], np.dtype[np.int64]]:
        entries = [[s.get(label, 0) for s in (a.strides, b.strides, strides)] for label in labels]
        return np.array(entries, dtype=np.int64).reshape(-1, 3)

    groups = np.append(np.flatnonzero(places % rows == 0), len(places)).astype(np.int32)
    row_strides = a.row_stride, b.row_stride
    return Product(
        Layout(strides, 1 << m, row_stride, pairing.rows),
        Tiling(1 << m, 1 << n, 1 << k, rows, row_strides, table(outside), table(summed[k:])),
        (
            _gather(a, into_a, real=0, imaginary=1 << m + k),
            _gather(b, into_b, real=1 << k, imaginary=0),
        ),
        pairing,
        groups,
        np.searchsorted(groups, pairing.rows.starts).astype(np.int32),
    )


def _places_in_runs(pairing: Pairing) -> Indices:
    """Return each row's place among the rows of its span that share its row of A."""
    rows = np.arange(len(pairing.first), dtype=np.int32)
    is_first = np.diff(pairing.first, prepend=-1) != 0
    is_first[pairing.rows.starts[:-1]] = True
    return rows - np.maximum.accumulate(rows * is_first)


def _tile_shape(all_m: int, all_n: int, all_k: int, run: int) -> tuple[int, int, int, int]:
    """Return the bonds in a tile along m, n and k, and the rows of B that are taken together."""
    n = min(all_n, _WIDEST)
    rows = min(run, 1 << _WIDEST - n)
    width = n + (rows - 1).bit_length()
    if width + all_k <= _THIN_OPERAND:
        m = min(all_m, _THIN_TILE - max(width, all_k), _THIN_PRODUCT - width - all_k)
        return m, n, all_k, rows
    m = min(all_m, _LONGEST)
    if all_m + all_n + all_k > _SHARED_WORK and all_m + all_n - m - n < 2:
        m = max(m - 2, min(m, 5))
    return m, n, min(all_k, max(_WIDEST, _THIN_TILE - max(m, width))), rows


def _packed(labels: list[int], stride: int) -> dict[int, int]:
    return {label: stride << k for k, label in enumerate(labels)}


def _gather(source: Layout, target: dict[int, int], *, real: int, imaginary: int) -> Gather:
    """Return the copy that gives bonds the strides in `target`, and the parts these offsets."""
    moves = sorted((source.strides[label], stride) for label, stride in target.items())
    run = [(1 << k, 1 << k) for k in range(RUN.bit_length() - 1)]
    if in_runs := moves[: len(run)] == run:
        moves = moves[len(run) :]
    moves = sorted([*moves, (source.imaginary, imaginary - real)])
    inner = [move for k, move in enumerate(moves) if k < _LINE or abs(move[1]) < RUN]
    outer = [move for move in moves if move not in inner]
    if not in_runs:
        inner.sort(key=lambda move: abs(move[1]))
    return Gather(_sums(outer, (0, real)), _sums(inner, (0, 0)), in_runs)


def _sums(moves: list[tuple[int, int]], start: tuple[int, int]) -> Offsets:
    """Return `start` plus every subset of the moves. Negative sums wrap, and wrap back in use."""
    sums = np.array([start], dtype=np.int64)
    for move in moves:
        sums = np.concatenate([sums, sums + move])
    return sums.view(np.uint64)
