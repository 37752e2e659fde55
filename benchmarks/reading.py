"""Reading five million shots of 53 bits, and how the cost grows. Each read is a fresh process."""

import gzip
import multiprocessing
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import report, timed

import rstbench

WIDTH, SHOTS = 53, 5_000_000


def write_shots(
    path: Path, shots: int, *, header: bytes = b"", line_end: bytes = b"\n", opener: Callable = open
) -> None:
    """Write random bitstrings, one on each line."""
    rng = np.random.default_rng(1)
    with opener(path, "wb") as file:
        file.write(header)
        for _ in range(shots // 10_000):
            lines = rng.integers(48, 50, (10_000, WIDTH + len(line_end)), dtype=np.uint8)
            lines[:, WIDTH:] = list(line_end)
            file.write(lines.tobytes())


class Cost(NamedTuple):
    """Seconds on the clock, seconds outside the kernel, and the process's peak memory in GiB."""

    seconds: float
    own_seconds: float
    memory: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s ({self.own_seconds:.2f} s user), {self.memory:.2f} GiB"


def read(path: Path, shots: int) -> Cost:
    """Read a file once."""
    import resource

    before = resource.getrusage(resource.RUSAGE_SELF)
    seconds, samples = timed(lambda: rstbench.load_samples(path, width=WIDTH))
    after = resource.getrusage(resource.RUSAGE_SELF)
    assert samples.shots == shots
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(seconds, after.ru_utime - before.ru_utime, after.ru_maxrss * unit / 2**30)


def measure(path: Path, shots: int, *, repeats: int = 1, **form: object) -> Cost:
    """Return the best of each figure for a file of this form."""
    write_shots(path, shots, **form)
    runs = []
    for _ in range(repeats):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            runs.append(fresh.submit(read, path, shots).result())
    return Cost(*map(min, zip(*runs, strict=True)))


def main(path: Path) -> bool:
    """Print the figures, and return whether all targets are met."""
    plain = [measure(path, shots, repeats=3) for shots in (SHOTS // 4, SHOTS)]
    counted = [measure(path, shots, line_end=b",1\n") for shots in (250_000, 1_000_000)]
    print(f"{SHOTS // 4:,} lines: {plain[0]}\n1,000,000 rows with counts: {counted[1]}")
    met = []
    for what, cost in {
        "plain": plain[1],
        "Windows, with a header": measure(path, SHOTS, header=b"bitstring\r\n", line_end=b"\r\n"),
        "gzip": measure(path, SHOTS, opener=partial(gzip.open, compresslevel=1)),
    }.items():
        is_met = cost.seconds <= 3 and cost.memory <= 1
        met.append(report(f"{SHOTS:,} lines, {what}", str(cost), target="3 s, 1 GiB", met=is_met))
    # User time shows how our work grows. The rest is the kernel handing out memory, whose price
    # jumps on a virtual machine once it has to come from the host.
    for what, (few, many) in {"lines": plain, "rows with counts": counted}.items():
        growth = many.own_seconds / few.own_seconds
        figure = f"{growth:.1f} times the user time, {many.seconds / few.seconds:.1f} on the clock"
        met.append(report(f"4 times the {what}", figure, target="user under 6", met=growth < 6))
    return all(met)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(not main(Path(folder) / "shots"))
