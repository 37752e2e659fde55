"""`rstbench generate`."""

import re
import secrets
from pathlib import Path

import click

from rstbench.circuits.sycamore import ONE_QUBIT_GATES, PATTERNS, VARIANTS, sycamore_circuit
from rstbench.cli import options
from rstbench.formats.circuit_io import save_circuit, serialise


def _size(_context: click.Context, _option: click.Parameter, text: str) -> int | tuple[int, int]:
    if not (match := re.fullmatch(r"(\d{1,9})(?:x(\d{1,9}))?", text.lower())):
        raise click.BadParameter(f"{text!r} is neither a number like 12 nor a grid like 3x4")
    return (int(match[1]), int(match[2])) if match[2] else int(match[1])


@click.command(context_settings={"show_default": True})
@click.option(
    "--qubits",
    required=True,
    callback=_size,
    metavar="N|RxC",
    help="A grid such as 3x4, or a number: 53 is Sycamore's layout, any other a near-square grid.",
)
@click.option("--cycles", type=int, required=True, help="The number of two-qubit layers.")
@click.option(
    "--pattern", type=click.Choice(PATTERNS), default=PATTERNS[0], help="Order of the couplers."
)
@click.option(
    "--variant",
    type=click.Choice(VARIANTS),
    default="full",
    help="patch cuts the layout in two; elided does so in the early cycles only.",
)
@click.option("--elided-cycles", type=int, help="How many cycles are cut.  [default: half]")
@click.option(
    "--one-qubit-gates",
    type=click.Choice(ONE_QUBIT_GATES),
    default="sycamore",
    help="Quarter turns about X, Y and W, or Haar-random unitaries.",
)
@click.option("--seed", type=options.SEED, help="Without it, one is drawn and reported.")
@click.option(
    "--out",
    type=options.FILE,
    metavar="FILE",
    help="A .qasm, .qsim, .qpy or Cirq .json file. Without it, OpenQASM 2 is printed.",
)
def generate(
    *,
    qubits: int | tuple[int, int],
    cycles: int,
    pattern: str,
    variant: str,
    elided_cycles: int | None,
    one_qubit_gates: str,
    seed: int | None,
    out: Path | None,
) -> None:
    """Write a Sycamore-style random circuit.

    For example:

        rstbench generate --qubits 12 --cycles 14 --seed 1 --out circuit.qasm
    """
    used_seed = secrets.randbits(32) if seed is None else seed
    circuit = sycamore_circuit(
        qubits,
        cycles=cycles,
        pattern=pattern,
        variant=variant,
        elided_cycles=elided_cycles,
        one_qubit_gates=one_qubit_gates,
        seed=used_seed,
    )
    if out:
        save_circuit(circuit, out)
    else:
        click.echo(serialise(circuit, ".qasm").decode(), nl=False)
    if seed is None:
        click.echo(f"To get this circuit again, add --seed {used_seed}", err=True)
