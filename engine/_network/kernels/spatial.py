"""NetLogo's spatial network: again and again, a random node links to its nearest stranger.

A node links outwards in order of distance, so it knows everyone within its reach (the squared length of its
last link). Two nodes are thus linked if and only if one is within the other's reach.

Taking the turns in their own order would jump all over memory. So each turn has a random time instead, and
nodes are served in order of place. A turn waits only for the earlier turns of the node that it would link
to, since nothing else can change its outcome. The networks are exactly those of the plain rule.
"""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from engine._core.jit import kernel
from engine._network.kernels.memory import in_large_pages

_X, _Y, _REACH, _NEXT_TURN = range(4)


@kernel
def scatter(nodes: int, side: int, rng: Generator) -> tuple[NDArray, NDArray]:
    """Uniform points in the unit square, numbered cell by cell, and where each of side² cells starts."""
    starts = np.zeros(side * side + 1, np.int32)
    for _ in range(nodes):
        starts[int(rng.random() * side * side) + 1] += 1
    points = in_large_pages(np.empty((nodes, 2)))
    for cell in range(side * side):
        starts[cell + 1] += starts[cell]
        for node in range(starts[cell], starts[cell + 1]):
            points[node, _X] = (cell % side + rng.random()) / side
            points[node, _Y] = (cell // side + rng.random()) / side
    return points, starts


@kernel
def spatial(
    points: NDArray, starts: NDArray, side: int, count: int, rng: Generator, stop: NDArray
) -> NDArray:
    nodes = len(points)
    spots, turns = in_large_pages(np.empty((nodes, 4))), np.zeros(nodes, np.int32)
    for node in range(nodes):
        spots[node, _X], spots[node, _Y], spots[node, _REACH] = points[node, _X], points[node, _Y], 0.0
    links, made = in_large_pages(np.empty((count, 2), np.int32)), 0
    while made < count and not stop[0]:  # A node that knows everyone wastes its turn, so more are dealt.
        for _ in range(count - made):
            turns[int(rng.random() * nodes)] += 1
        for node in range(nodes):
            spots[node, _NEXT_TURN] = _wait(turns[node], rng)
        made = _take_turns(spots, turns, starts, side, links, made, rng, stop)
    return links[:made]


@kernel
def _wait(turns: int, rng: Generator) -> float:
    """Until the first of that many turns, each of which comes after an exponential time of its own."""
    return rng.standard_exponential() / turns if turns else np.inf


@kernel
def _take_turns(
    spots: NDArray,
    turns: NDArray,
    starts: NDArray,
    side: int,
    links: NDArray,
    made: int,
    rng: Generator,
    stop: NDArray,
) -> int:
    chain = np.empty(len(spots) + 1, np.int32)  # Each node in it would link to the next.
    for first in range(len(spots)):
        while turns[first] and not stop[0]:
            chain[0], chain[1], last = first, _nearest_stranger(spots, starts, side, first), 1
            while last:
                node, other = chain[last - 1], chain[last]
                if other >= 0:
                    squared = _squared_distance(spots, node, other)
                    if spots[other, _REACH] >= squared:  # The other has got in first.
                        chain[last] = _nearest_stranger(spots, starts, side, node)
                        continue
                    if spots[other, _NEXT_TURN] < spots[node, _NEXT_TURN]:
                        last += 1
                        chain[last] = _nearest_stranger(spots, starts, side, other)
                        continue
                    spots[node, _REACH] = squared
                    links[made, 0], links[made, 1] = node, other
                    made += 1
                turns[node] -= 1
                spots[node, _NEXT_TURN] += _wait(turns[node], rng)
                last -= 1
    return made


@kernel
def _squared_distance(spots: NDArray, node: int, other: int) -> float:
    return (spots[other, _X] - spots[node, _X]) ** 2 + (spots[other, _Y] - spots[node, _Y]) ** 2


@kernel
def _nearest_stranger(spots: NDArray, starts: NDArray, side: int, node: int) -> int:
    """Or -1, if there is none."""
    x, y, reach = spots[node, _X], spots[node, _Y], spots[node, _REACH]
    radius = math.sqrt(reach + 1.0 / len(spots))
    nearest, shortest = -1, np.inf
    while True:
        left, right = max(int((x - radius) * side), 0), min(int((x + radius) * side), side - 1)
        for row in range(max(int((y - radius) * side), 0), min(int((y + radius) * side) + 1, side)):
            for other in range(starts[row * side + left], starts[row * side + right + 1]):
                squared = (spots[other, _X] - x) ** 2 + (spots[other, _Y] - y) ** 2
                squared = squared if squared > max(reach, spots[other, _REACH]) else np.inf
                if squared < shortest:
                    nearest, shortest = other, squared
        if shortest <= radius * radius or radius > 1.5:
            return nearest
        radius = min(2 * radius, math.sqrt(shortest) * 1.000001)
