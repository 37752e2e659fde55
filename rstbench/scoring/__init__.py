"""Scoring a run: joins the formats, the engines and the statistics."""

from rstbench.scoring.cost import Cost, check_scorable, estimate_cost
from rstbench.scoring.jobs import BIT_ORDER_CHOICES
from rstbench.scoring.probabilities import ShotProbabilities, ideal_distribution, shot_probabilities
from rstbench.scoring.scores import score, score_and_cross_check, score_ideal, score_many

__all__ = [
    "BIT_ORDER_CHOICES",
    "Cost",
    "ShotProbabilities",
    "check_scorable",
    "estimate_cost",
    "ideal_distribution",
    "score",
    "score_and_cross_check",
    "score_ideal",
    "score_many",
    "shot_probabilities",
]
