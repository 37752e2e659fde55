"""`rstbench probabilities`."""

import sys
from pathlib import Path
from typing import Any

import click

from rstbench.cli import options
from rstbench.formats.ideal import ideal_lines
from rstbench.scoring import shot_probabilities


@click.command()
@click.argument("circuit", type=options.FILE)
@click.argument("samples", type=options.FILE)
@options.bit_order
@options.engine
@options.max_memory
@options.force
@options.checkpoint
@options.scheduler
def probabilities(*, circuit: Path, samples: Path, **how: Any) -> None:
    """Print each shot with its ideal probability.

    Lines are `bitstring p`, in the order and bit order of SAMPLES, and a bitstring with a count is
    repeated. `rstbench score --ideal` reads them. For example:

        rstbench probabilities circuit.qasm shots.txt > ideal.txt
    """
    result = shot_probabilities(circuit, samples, **how)
    for note in result.notes:
        click.echo(note, err=True)
    sys.stdout.writelines(ideal_lines(result.samples, result.probabilities))
