"""Options and output that several commands share."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from rstbench.engines.choice import ENGINE_CHOICES
from rstbench.formats.files import naming, write_whole
from rstbench.scoring import BIT_ORDER_CHOICES

FILE = click.Path(path_type=Path)
SEED = click.IntRange(min=0)

_PLOT_ENDINGS = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps")

bit_order = click.option(
    "--bit-order",
    type=click.Choice(BIT_ORDER_CHOICES),
    default="auto",
    help="Where qubit 0 stands in a bitstring: last for Qiskit, first for Cirq and Google's data. "
    "auto takes the order that fits better by 5 sigma.",
)
engine = click.option(
    "--engine",
    type=click.Choice(ENGINE_CHOICES),
    default="auto",
    help="The simulator. auto takes the fastest that fits in memory.",
)
max_memory = click.option(
    "--max-memory", metavar="SIZE", help="Refuse a job that needs more than this, such as 8G."
)


def _check_plot_path(_context: click.Context, _option: click.Parameter, path: Path | None) -> Any:
    """Refuse a bad path before the work, not after it."""
    if path and path.suffix.lower() not in _PLOT_ENDINGS:
        raise click.BadParameter(f"{path} must end in one of {', '.join(_PLOT_ENDINGS)}")
    if path and not path.parent.is_dir():
        raise click.BadParameter(f"the folder {path.parent} does not exist")
    return path


plot = click.option(
    "--plot",
    type=click.Path(path_type=Path, dir_okay=False),
    callback=_check_plot_path,
    help="Draw the result into this .png, .svg or .pdf file.",
)


def save_plot(draw: Callable[[Any], Any], path: Path) -> None:
    """Draw on a figure of our own, which needs no screen, and write it."""
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    draw(figure.subplots())
    image = io.BytesIO()
    figure.savefig(image, format=path.suffix[1:].lower(), dpi=150)
    with naming(path):
        write_whole(path, image.getvalue())
