"""The search for a cheap order: rounds of annealing, longer each time, for as long as they pay."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rstbench.compiled import in_parallel
from rstbench.engines.tensor.annealing import anneal
from rstbench.engines.tensor.network import Network
from rstbench.engines.tensor.rows import Bits
from rstbench.engines.tensor.trees import Order, as_order, as_tree, describe, greedy_order, weigh
from rstbench.estimate import Floats

# Effort is counted in moves, and priced in seconds of the reference core, as contractions are.
_MOVE_SECONDS = 90e-9
_MOVE_SECONDS_PER_WORD = 3e-9
_SHARE = 0.06
_MOST_SECONDS = 120.0
# Past this cost, a century, the search only has to tell how bad things are.
_HOPELESS_COST = 3e9
_HOPELESS_SECONDS = 6.0

_FIRST_SWEEPS = 100
_CHAINS = 4


@dataclass(frozen=True)
class Candidate:
    """An order, its cost on the reference core, how far it exceeds the cap, its largest tensor."""

    order: Order
    seconds: float
    excess: float
    largest: float

    @property
    def merit(self) -> tuple[bool, float]:
        """What to minimise: first of all, to fit."""
        return self.excess > 0, self.seconds * (1 + self.excess)


class Search:
    """A seeded search, whose outcome depends neither on the clock nor on the number of threads."""

    def __init__(self, network: Network, bits: Bits) -> None:
        self.network = network
        self.spent = 0.0
        self._problem = describe(network, bits)
        self._seeds = np.random.default_rng(0)
        per_move = _MOVE_SECONDS + _MOVE_SECONDS_PER_WORD * network.labels / 64
        self._sweep_seconds = per_move * len(network.tensors)

    def run(self, cap: float, *, budget: float) -> Candidate:
        """Return the best order found within `budget`, with no tensor above `cap` entries."""
        sweeps = _FIRST_SWEEPS
        best = self._round([None, None], sweeps, cap)
        while True:
            sweeps *= 2
            most = _HOPELESS_SECONDS if best.seconds > _HOPELESS_COST else _MOST_SECONDS
            worth = max(_SHARE * best.seconds, 1.0 if best.excess else 0.0)
            if self.spent + _CHAINS * sweeps * self._sweep_seconds > min(worth, most, budget):
                return best
            found = self._round([None, None, best.order, best.order], sweeps, cap)
            best = min(best, found, key=lambda candidate: candidate.merit)

    def squeeze(self, order: Order, cap: float) -> Candidate:
        """Adapt an order to a lower cap."""
        sweeps = max(10 * _FIRST_SWEEPS, int(self.spent / 40 / self._sweep_seconds))
        return self._round([order, order], sweeps, cap)

    def _round(self, starts: list[Order | None], sweeps: int, cap: float) -> Candidate:
        self.spent += len(starts) * sweeps * self._sweep_seconds
        seeds = self._seeds.integers(1 << 62, size=len(starts)).tolist()
        chain = partial(self._chain, sweeps=sweeps, cap=cap)
        found = in_parallel(chain, enumerate(zip(starts, seeds, strict=True)))
        return min(found, key=lambda candidate: candidate.merit)

    def _chain(
        self, job: tuple[int, tuple[Order | None, int]], sweeps: int, cap: float
    ) -> Candidate:
        number, (start, seed) = job
        order = start or greedy_order(self.network, seed=seed, open_outputs=number % 2 == 1)
        tree = as_tree(self.network, order)
        schedule = _schedule(sweeps, is_fresh=start is None)
        anneal(self._problem, tree, schedule, cap, np.array([seed], np.uint64))
        return Candidate(as_order(self.network, tree), *weigh(self._problem, tree, cap))


def _schedule(S: int, *, is_fresh: bool) -> Floats:
    g = lambda a, b: np.geomspace(a, b, S)
    T0 = 1 if is_fresh else 0.3
    return np.stack(
        [1 / np.linspace(1 / T0, 20, S), g(0.1, 2), g(1e-30, 1e-30), 0.1 * g(T0, 0.05), g(0.1, 2)],
        1,
    )
