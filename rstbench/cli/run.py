"""`rstbench run`."""

import re
from pathlib import Path
from typing import Any

import click

from rstbench.circuits.circuit import MAX_QUBITS
from rstbench.circuits.sycamore import ONE_QUBIT_GATES
from rstbench.cli import options
from rstbench.cli.output import deliver
from rstbench.reporting import save_report
from rstbench.runs import Run, benchmark
from rstbench.runs.plan import DEFAULT_CIRCUITS, DEFAULT_CYCLES, DEFAULT_SHOTS


def _numbers(text: str) -> list[int]:
    """Parse a list like 0-3,14."""
    numbers: list[int] = []
    for item in text.strip().removesuffix(",").split(","):
        match = re.fullmatch(r"\s*(\d{1,9})(?:-(\d{1,9}))?\s*", item)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
        if not 0 <= last - first < MAX_QUBITS:
            raise click.BadParameter(f"{text!r} is not a list of whole numbers like 4,8,12 or 0-5")
        numbers += range(first, last + 1)
    return numbers


def _qubits(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    return _numbers(text) if {",", "-"} & set(text) else _numbers(text)[0]


@click.command(context_settings={"show_default": True})
@click.option(
    "--backend",
    default="demo",
    metavar="NAME",
    help="demo (simulated Sycamore noise), aer or cirq (no noise), one of IBM's fake_* devices, "
    "ibm:NAME with your saved account, or module:attribute.",
)
@click.option(
    "--qubits",
    callback=_qubits,
    metavar="N|LIST",
    help="How many good, connected qubits to choose, or a list such as 0-3,14.  "
    "[default: 8, or with --patch-size all that work]",
)
@click.option(
    "--cycles",
    default=",".join(map(str, DEFAULT_CYCLES)),
    callback=lambda _context, _option, text: _numbers(text),
    metavar="LIST",
    help="The depths.",
)
@click.option("--circuits", type=int, default=DEFAULT_CIRCUITS, help="Circuits at each depth.")
@click.option("--shots", type=int, default=DEFAULT_SHOTS, help="Shots of each circuit.")
@click.option("--patch-size", type=int, help="Tile the chip with patches of at most this size.")
@click.option(
    "--one-qubit-gates",
    type=click.Choice(ONE_QUBIT_GATES),
    default="sycamore",
    help="Quarter turns about X, Y and W, or Haar-random unitaries.",
)
@click.option(
    "--seed", type=options.SEED, help="Without it, that of the run in --out, or a new one."
)
@click.option(
    "--out",
    type=click.Path(path_type=Path, file_okay=False),
    metavar="DIR",
    help="Keep the run in this folder. The same command then resumes it.",
)
@click.option("--prepare-only", is_flag=True, help="Write the circuits to --out; submit nothing.")
@click.option("--resubmit", is_flag=True, help="Send failed or lost jobs of this run again.")
@click.option("--circuits-per-job", type=int, help="At most so many in one job.")
@options.engine
@options.max_memory
@options.scheduler
@options.report
@options.plot
@options.csv
@options.as_json
def run(
    *, report: Path | None, plot: Path | None, csv: Path | None, as_json: bool, **choices: Any
) -> None:
    """Benchmark a backend: its fidelity at several depths, and its error per cycle.

    It exits with 1 if some jobs gave no shots. For example:

        rstbench run --backend fake_torino --qubits 6 --out torino --report torino.html
    """
    result = benchmark(**choices)
    deliver(result, _columns(result), as_json=as_json, plot=plot, csv=csv)
    if report:
        save_report(result, report)
    if result.missing and not choices["prepare_only"]:
        raise SystemExit(1)


def _columns(result: Run) -> dict[str, Any]:
    depths = result.depths
    return {
        "cycles": [depth.cycles for depth in depths],
        "fidelity": [depth.fidelity and depth.fidelity.value for depth in depths],
        "fidelity_stderr": [depth.fidelity and depth.fidelity.stderr for depth in depths],
        "predicted": [depth.predicted for depth in depths],
    }
