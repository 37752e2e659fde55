"""Shots, and the statistics that score them, as plain functions on arrays."""

from rstbench.sampling import porter_thomas
from rstbench.sampling.flips import flip_rates
from rstbench.sampling.jaynes import Psi, psi
from rstbench.sampling.maxent import maxent_distribution, mu, mu_porter_thomas
from rstbench.sampling.mixture import mle_fidelity
from rstbench.sampling.samples import Samples
from rstbench.sampling.xeb import (
    collision,
    cross_entropy,
    fidelity,
    heavy_output,
    ideal_control,
    ideal_log_xeb,
    linear_xeb,
    log_xeb,
    uniform_control,
)

__all__ = [
    "Psi",
    "Samples",
    "collision",
    "cross_entropy",
    "fidelity",
    "flip_rates",
    "heavy_output",
    "ideal_control",
    "ideal_log_xeb",
    "linear_xeb",
    "log_xeb",
    "maxent_distribution",
    "mle_fidelity",
    "mu",
    "mu_porter_thomas",
    "porter_thomas",
    "psi",
    "uniform_control",
]
