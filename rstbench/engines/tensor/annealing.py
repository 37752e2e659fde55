"""Simulated annealing of a contraction tree together with its sliced labels."""

import math

import numpy as np

from rstbench.compiled import kernel
from rstbench.engines.tensor.cost import (
    BONDS,
    LEVEL,
    OUTPUTS,
    Integers,
    Problem,
    Tree,
    Words,
    entries,
    measure,
    shape_of,
    step_seconds,
    top_down,
)
from rstbench.engines.tensor.instructions import ones
from rstbench.estimate import Floats


@kernel
def anneal(problem: Problem, tree: Tree, schedule: Floats, cap: float, state: Words) -> None:
    """Improve a tree in place.

    Args:
        problem: What is contracted.
        tree: Where to start.
        schedule: A row for each sweep over the nodes.
        cap: The most entries that a tensor should have.
        state: The random generator's one word.
    """
    order = np.zeros(len(problem.leaf_bits) - 1, np.int64)
    spare = np.zeros(len(tree.sliced), np.int64)
    for sweep in range(len(schedule)):
        temperature, pressure, floor = schedule[sweep, 0], schedule[sweep, 1], schedule[sweep, 2]
        top_down(tree.nodes, order)
        if sweep % 4 == 0:
            total = _reslice(
                problem, tree, order, cap, schedule[sweep, 3], schedule[sweep, 4], spare, state
            )
        _rotate(problem, tree, order, cap, temperature, pressure, floor * total, state)


@kernel
def _uniform(state: Words) -> float:
    """Return a random number in (0, 1), from a 64-bit linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(state[0] >> np.uint64(12)) + 0.5) / 2.0**52  # type: ignore[return-value]


@kernel
def _rotate(
    problem: Problem,
    tree: Tree,
    order: Integers,
    cap: float,
    temperature: float,
    pressure: float,
    floor: float,
    state: Words,
) -> None:
    """Offer each node the change from (a b) c to (a c) b."""
    _, output_words, distinct, crowd = problem
    nodes, labels, seconds, _, whole, loops = tree
    for k in range(len(order)):
        top = order[k]
        choice = int(4 * _uniform(state))
        side, turn = choice & 1, choice >> 1
        if nodes[top, side] <= len(order):
            side = 1 - side
        inner, c = nodes[top, side], nodes[top, 1 - side]
        if inner <= len(order):
            continue
        a, b = nodes[inner, turn], nodes[inner, 1 - turn]

        outputs = bonds = below = above = 0
        for w in range(output_words):
            outputs += ones((labels[a, w] | labels[c, w]) & whole[w])
        for w in range(output_words, len(whole)):
            joined = (labels[a, w] | labels[c, w]) & whole[w]
            kept = joined & (labels[b, w] | labels[top, w])
            below += ones(joined)
            bonds += ones(kept)
            above += ones(kept | (labels[b, w] & whole[w]))
        new = (bonds, outputs, max(nodes[a, LEVEL], nodes[c, LEVEL]))
        lower = step_seconds(shape_of(nodes, a), shape_of(nodes, c), new, below, loops, distinct)
        upper = step_seconds(new, shape_of(nodes, b), shape_of(nodes, top), above, loops, distinct)

        ratio = (lower + upper + floor) / (seconds[inner] + seconds[top] + floor)
        size = max(entries(new, loops, distinct, crowd), cap)
        old_size = max(entries(shape_of(nodes, inner), loops, distinct, crowd), cap)
        if size != old_size:
            ratio *= math.exp(pressure * math.log(size / old_size))
        if ratio > 1 and math.log(ratio) > -temperature * math.log(_uniform(state)):
            continue
        nodes[inner, 1 - turn], nodes[top, 1 - side] = c, b
        nodes[inner, BONDS], nodes[inner, OUTPUTS], nodes[inner, LEVEL] = new
        seconds[inner], seconds[top] = lower, upper
        for w in range(len(whole)):
            labels[inner, w] = (labels[a, w] | labels[c, w]) & (labels[b, w] | labels[top, w])


@kernel
def _reslice(
    problem: Problem,
    tree: Tree,
    order: Integers,
    cap: float,
    temperature: float,
    pressure: float,
    spare: Integers,
    state: Words,
) -> float:
    """Offer to add, drop, replace or move one sliced label, and return the tree's cost."""
    sliced = tree.sliced
    total, excess, _ = measure(problem, tree, order, cap)
    count = 0
    for k in range(len(sliced)):
        spare[k] = sliced[k]
        count += sliced[k] >= 0
    if count == 0 and excess == 0:
        return total

    move = _uniform(state)
    bit = _label_of_large_tensor(problem, tree, order, state)
    place = int((count + 1) * _uniform(state))
    if count and move < 0.75:
        gone = int(count * _uniform(state))
        if move < 0.15:
            bit = -1
        elif move < 0.35:
            bit = sliced[gone]
        count -= 1
        place = gone if move > 0.55 else min(place, count)
        for k in range(gone, count):
            sliced[k] = sliced[k + 1]
        sliced[count] = -1
    if bit >= 0 and count < len(sliced):
        for k in range(count, place, -1):
            sliced[k] = sliced[k - 1]
        sliced[place] = bit

    new_total, new_excess, _ = measure(problem, tree, order, cap)
    rise = math.log(new_total / total) + pressure * math.log((1 + new_excess) / (1 + excess))
    if rise < -temperature * math.log(_uniform(state)):
        return new_total
    for k in range(len(sliced)):
        sliced[k] = spare[k]
    return measure(problem, tree, order, cap)[0]


@kernel
def _label_of_large_tensor(problem: Problem, tree: Tree, order: Integers, state: Words) -> int:
    """Draw a tensor in proportion to its size, and return one of its whole labels, or -1."""
    chosen, seen = order[0], 0.0
    for k in range(len(order)):
        size = entries(shape_of(tree.nodes, order[k]), tree.loops, problem.distinct, problem.crowd)
        seen += size
        if seen * _uniform(state) < size:
            chosen = order[k]
    skip = int((tree.nodes[chosen, BONDS] + tree.nodes[chosen, OUTPUTS]) * _uniform(state))
    for w in range(len(tree.whole)):
        word = tree.labels[chosen, w] & tree.whole[w]
        while word:
            rest = word & (word - np.uint64(1))
            if skip == 0:
                return 64 * w + ones((word ^ rest) - np.uint64(1))  # type: ignore[no-any-return]
            word, skip = rest, skip - 1
    return -1
