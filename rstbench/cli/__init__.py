"""The `rstbench` command. Each subcommand parses, calls the library and prints."""

import atexit
import gc
import io
import sys
from typing import Any

import click

from rstbench.cli.generate import generate
from rstbench.cli.probabilities import probabilities
from rstbench.cli.score import score
from rstbench.errors import InputError, UndefinedError


class _Refusal(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        """Turn bad input into a message and exit code 2."""
        try:
            return super().invoke(ctx)
        except (InputError, UndefinedError) as error:
            raise _Refusal(str(error)) from error
        except MemoryError as error:
            raise _Refusal(
                "the machine ran out of memory; free some, or use a larger one"
            ) from error


@click.group(cls=_Commands, commands=[score, probabilities, generate])
@click.version_option(package_name="rstbench")
def main() -> None:
    """Score quantum processors with random circuits."""
    # Python's last collections walk every object of SciPy and Qiskit, for a sixth of a short run.
    atexit.register(gc.freeze)
    # Greek letters must not crash a console with a legacy code page.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
