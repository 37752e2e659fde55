"""`rstbench score`."""

import math
from pathlib import Path

import click

from rstbench import scoring
from rstbench.cli import options
from rstbench.cli.output import print_result, save_plot
from rstbench.formats import load_ideal
from rstbench.storage import naming


@click.command()
@click.argument("circuit", type=options.FILE, required=False)
@click.argument("samples", type=options.FILE, required=False)
@click.option(
    "--ideal",
    type=options.FILE,
    metavar="FILE",
    help="Instead of CIRCUIT and SAMPLES, probabilities computed elsewhere: a line for each shot, "
    "`bitstring p` or `bitstring re im`.",
)
@options.bit_order
@options.engine
@options.max_memory
@click.option("--min-fidelity", type=float, metavar="F", help="Exit with 1 below this fidelity.")
@click.option("--seed", type=options.SEED, default=0, help="For the controls' simulated shots.")
@options.plot
@options.as_json
def score(
    *,
    circuit: Path | None,
    samples: Path | None,
    ideal: Path | None,
    bit_order: str,
    engine: str,
    max_memory: str | None,
    min_fidelity: float | None,
    seed: int,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Say how well a device's shots match the circuit that it ran.

    CIRCUIT is OpenQASM 2, qsim, QPY or Cirq JSON. SAMPLES holds JSON counts, or a bitstring on
    each line. For example:

        rstbench score circuit.qasm counts.json --plot shots.png
    """
    if min_fidelity is not None and not math.isfinite(min_fidelity):
        raise click.BadParameter("must be a finite number", param_hint="--min-fidelity")
    if ideal and not circuit:
        shots, probabilities = load_ideal(ideal)
        with naming(ideal):
            result = scoring.score_ideal(shots, probabilities)
    elif circuit and samples and not ideal:
        result = scoring.score(
            circuit, samples, bit_order=bit_order, engine=engine, max_memory=max_memory, seed=seed
        )
    else:
        raise click.UsageError("give either CIRCUIT and SAMPLES, or --ideal FILE")

    print_result(result, as_json=as_json)
    if plot:
        save_plot(result.plot, plot)
    if min_fidelity is not None and not result.reaches(min_fidelity):
        found = result.fidelity or "undefined"
        click.echo(f"This run, of fidelity {found}, does not reach {min_fidelity}.", err=True)
        raise SystemExit(1)
