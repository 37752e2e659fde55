"""Random states, and what they estimate: traces, densities of states and thermal averages."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rstbench.physics.dos.density import density_of_states, local_density_of_states
    from rstbench.physics.dos.result import DensityOfStates
    from rstbench.physics.lattices import Lattice, lattice
    from rstbench.physics.matrix_files import load_matrix
    from rstbench.physics.ratios import estimate_ratio, ratio_moments
    from rstbench.physics.spins import (
        CurrentCorrelation,
        DensityProfile,
        ESRSpectrum,
        ThermalAverage,
        Thermodynamics,
        TimeCorrelation,
        XXZModel,
        current_correlation,
        density_profile,
        esr_spectrum,
        evolve,
        thermal_average,
        thermal_state,
        thermodynamics,
        time_correlation,
        xxz_model,
    )
    from rstbench.physics.states import random_state, sample_bitstrings
    from rstbench.physics.traces import Trace, estimate_trace
    from rstbench.physics.variances import deviation_bound, trace_variance

__all__ = [
    "CurrentCorrelation",
    "DensityOfStates",
    "DensityProfile",
    "ESRSpectrum",
    "Lattice",
    "ThermalAverage",
    "Thermodynamics",
    "TimeCorrelation",
    "Trace",
    "XXZModel",
    "current_correlation",
    "density_of_states",
    "density_profile",
    "deviation_bound",
    "esr_spectrum",
    "estimate_ratio",
    "estimate_trace",
    "evolve",
    "lattice",
    "load_matrix",
    "local_density_of_states",
    "random_state",
    "ratio_moments",
    "sample_bitstrings",
    "thermal_average",
    "thermal_state",
    "thermodynamics",
    "time_correlation",
    "trace_variance",
    "xxz_model",
]

# A module is loaded when one of its names is first used, so that `--help` need not load Numba.
_MODULES = {
    "dos.density": ("density_of_states", "local_density_of_states"),
    "dos.result": ("DensityOfStates",),
    "lattices": ("Lattice", "lattice"),
    "matrix_files": ("load_matrix",),
    "ratios": ("estimate_ratio", "ratio_moments"),
    "spins": (
        "CurrentCorrelation",
        "DensityProfile",
        "ESRSpectrum",
        "ThermalAverage",
        "Thermodynamics",
        "TimeCorrelation",
        "XXZModel",
        "current_correlation",
        "density_profile",
        "esr_spectrum",
        "evolve",
        "thermal_average",
        "thermal_state",
        "thermodynamics",
        "time_correlation",
        "xxz_model",
    ),
    "states": ("random_state", "sample_bitstrings"),
    "traces": ("Trace", "estimate_trace"),
    "variances": ("deviation_bound", "trace_variance"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
