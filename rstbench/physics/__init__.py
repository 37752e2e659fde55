"""Random states, and what they estimate: traces, densities of states and thermal averages."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rstbench.physics.lattices import Lattice, lattice
    from rstbench.physics.states import random_state, sample_bitstrings

__all__ = [
    "Lattice",
    "lattice",
    "random_state",
    "sample_bitstrings",
]

# A module is loaded when one of its names is first used, so that `--help` need not load Numba.
_MODULES = {
    "lattices": ("Lattice", "lattice"),
    "states": ("random_state", "sample_bitstrings"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
