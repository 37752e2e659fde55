"""Reading five million shots of 53 bits, and how the cost grows. Each read is a fresh process."""

import gzip
import multiprocessing
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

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


def read(path: Path) -> tuple[float, float, int]:
    """Return the seconds, this process's peak memory in GiB, and the number of shots."""
    import resource

    seconds, samples = timed(lambda: rstbench.load_samples(path, width=WIDTH))
    unit = 1 if sys.platform == "darwin" else 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**30, samples.shots


def measure(path: Path, shots: int, *, repeats: int = 1, **form: object) -> tuple[float, float]:
    """Return the best time and the peak memory for a file of this form."""
    write_shots(path, shots, **form)
    runs = []
    for _ in range(repeats):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            runs.append(fresh.submit(read, path).result())
    seconds, memory, found = min(runs)
    assert found == shots
    return seconds, memory


def main(path: Path) -> bool:
    """Print the figures, and return whether all targets are met."""
    met, plain = [], {}
    for shots in (SHOTS, SHOTS // 2, SHOTS // 4):
        plain[shots] = measure(path, shots, repeats=3)  # a virtual machine's fresh memory is slow
        print(f"{shots:,} lines: {plain[shots][0]:.2f} s, {plain[shots][1]:.2f} GiB")
    for what, (seconds, memory) in {
        "plain": plain[SHOTS],
        "Windows, with a header": measure(path, SHOTS, header=b"bitstring\r\n", line_end=b"\r\n"),
        "gzip": measure(path, SHOTS, opener=partial(gzip.open, compresslevel=1)),
    }.items():
        figure, is_met = f"{seconds:.2f} s, {memory:.2f} GiB", seconds <= 3 and memory <= 1
        met.append(report(f"{SHOTS:,} lines, {what}", figure, target="3 s, 1 GiB", met=is_met))
    few, many = (measure(path, shots, line_end=b",1\n") for shots in (250_000, 1_000_000))
    print(f"1,000,000 rows of bitstring and count: {many[0]:.2f} s, {many[1]:.2f} GiB")
    for what, growth in {
        "lines": plain[SHOTS][0] / plain[SHOTS // 4][0],
        "rows with counts": many[0] / few[0],
    }.items():
        figure = f"{growth:.1f} times as long"
        met.append(report(f"4 times the {what}", figure, target="under 6", met=growth < 6))
    return all(met)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(not main(Path(folder) / "shots"))
