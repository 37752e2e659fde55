"""What the benchmarks share: timing, Google's data, and the verdict on a target."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]


def sycamore_data() -> Path:
    """Return the folder with Google's circuits and shots, or stop if it is absent."""
    folder = Path(os.environ.get("RSTBENCH_SHARED", ROOT.parent / "shared")) / "sycamore"
    if not folder.is_dir():
        print(f"Skipped: no Sycamore data in {folder}; set RSTBENCH_SHARED.")
        sys.exit(0)
    return folder


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """Return the seconds that one call takes, and its result."""
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def report(what: str, figure: str, *, target: str, met: bool) -> bool:
    """Print a figure beside its target, and pass on whether it is met."""
    print(f"{what}: {figure} (target {target}: {'met' if met else 'MISSED'})", flush=True)
    return met
