"""A stack decoder for channels that corrupt bits, after Khina, Halbawi and Hassibi, "(Almost) Practical Tree Codes".

The code is a tree with 2^k branches per step. The decoder keeps the explored paths in a heap by their Fano metric
and extends the best, until that one has caught up with the present or the step's budget is spent. A path enters the
heap only once its better siblings have left it, so each extension adds at most two nodes.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from engine.anytime.coding.encoder import Encoder, Words, encode_step
from engine.checks import Floats, Ints
from engine.compiled import inlined, kernel

SPARE_NODES = 20_000  # Beyond one path's worth. When they run out, the worst paths are forgotten.
PARENT, DEPTH, LABEL = range(3)


class NoisyLink(NamedTuple):
    """The encoder, the channel's noise and the stack decoder."""

    generator: Words  # (steps, k, words): what each message bit adds to the codeword so many steps later.
    ratios: Floats  # (steps, n): the log-likelihood ratios, had every bit been 0. Negative ones are errors.
    bias: float  # Subtracted from the metric per step. With inf, the search is exact maximum likelihood.
    budget: int  # Extensions per step.
    sent: Ints
    received: Words  # Hard decisions.
    costs: Floats  # (steps, nibbles, 16): the metric that is lost by disagreeing with them in given places.
    rewards: Floats  # The metric gained by agreeing with them everywhere.
    nodes: Ints  # Per node: PARENT, DEPTH and LABEL.
    metrics: Floats
    offsets: Words  # Per node: the past's share of its codeword, plus the hard decisions. The last is scratch.
    heap: Ints
    path: Ints  # The nodes of the decided path, by depth - 1.
    counts: Ints  # Nodes in use, nodes in the heap, and the decided path's length.
    delays: Ints  # Per step: 1 + the age of the oldest message that is missing or wrong, or 0.
    work: Ints  # Per step: extensions.


@kernel
def generator_blocks(encoder: Encoder, steps: int) -> Words:
    """The encoder's response to each single message bit."""
    k, n = len(encoder.message), encoder.columns.shape[1]
    blocks = np.zeros((steps, k, (n + 63) // 64), dtype=np.uint64)
    for index in range(k):
        codewords, message = np.zeros((steps, n), dtype=np.bool_), np.zeros(k, dtype=np.bool_)
        for step in range(steps):
            message[index] = step == 0
            encode_step(encoder, message, codewords, 0, step)
            for bit in range(n):
                blocks[step, index, bit >> 6] |= np.uint64(codewords[step, bit]) << np.uint64(bit & 63)
    return blocks


def new_noisy_link(generator: Words, ratios: Floats, bias: float, budget: int, spare: int = SPARE_NODES) -> NoisyLink:
    """A link that is ready for step zero, and again whenever it is given step zero."""
    (steps, n), words = ratios.shape, generator.shape[2]
    room = steps + spare + 4

    def whole(*shape: int) -> Ints:
        return np.zeros(shape, dtype=np.int64)

    return NoisyLink(
        generator,
        ratios,
        float(bias),
        budget,
        sent=whole(steps),
        received=np.zeros((steps, words), np.uint64),
        costs=np.zeros((steps, (n + 3) // 4, 16)),
        rewards=np.zeros(steps),
        nodes=whole(room, 3),
        metrics=np.zeros(room),
        offsets=np.zeros((room, words), np.uint64),
        heap=whole(room),
        path=whole(steps),
        counts=whole(3),
        delays=whole(steps),
        work=whole(steps),
    )


@inlined
def _add(word: Words, row: int, generator: Words, lag: int, label: int) -> None:
    """Add to word[row] what a message contributes ``lag`` steps later."""
    for part in range(generator.shape[2]):
        total = word[row, part]
        for index in range(generator.shape[1]):
            total ^= generator[lag, index, part] * np.uint64((label >> index) & 1)
        word[row, part] = total


@kernel
def _transmit(link: NoisyLink, label: int, step: int) -> None:
    """Encode, corrupt, and tabulate what the receiver makes of each bit."""
    generator, ratios, sent, received, costs = link.generator, link.ratios, link.sent, link.received, link.costs
    sent[step], received[step], costs[step], reward = label, 0, 0.0, 0.0
    for earlier in range(step + 1):
        _add(received, step, generator, step - earlier, sent[earlier])
    for bit in range(ratios.shape[1]):
        received[step, bit >> 6] ^= np.uint64(ratios[step, bit] < 0) << np.uint64(bit & 63)
        trust, place = abs(ratios[step, bit]), 1 << (bit & 3)
        reward += 1 - math.log2(1 + math.exp(-trust))
        for others in range(place):
            costs[step, bit >> 2, place + others] = costs[step, bit >> 2, others] + trust / math.log(2)
    link.rewards[step] = reward - link.bias if link.bias < np.inf else 0.0


@inlined
def _cost(costs: Floats, step: int, words: Words) -> float:
    """The metric that is lost by the disagreements in words[-1]."""
    cost = 0.0
    for nibble in range(costs.shape[1]):
        cost += costs[step, nibble, (words[-1, nibble >> 4] >> np.uint64(4 * (nibble & 15))) & np.uint64(15)]
    return cost


@inlined
def _next_branch(
    generator: Words, costs: Floats, step: int, words: Words, after: float, last: int
) -> tuple[float, int]:
    """The cheapest branch that follows (after, last) in order of cost and label. Works in words[-1]."""
    best, choice, row = np.inf, -1, len(words) - 1
    for count in range(1 << generator.shape[1]):
        if count:  # In Gray-code order one message bit changes at a time.
            index = trailing_zeros(count)
            for part in range(words.shape[1]):
                words[row, part] ^= generator[0, index, part]
        cost, label = _cost(costs, step, words), count ^ (count >> 1)
        if (cost > after or (cost == after and label > last)) and (cost < best or (cost == best and label < choice)):
            best, choice = cost, label
    return best, choice


@kernel
def _sink(heap: Ints, size: int, metrics: Floats, node: int) -> None:
    """Put a node at the top of the heap and let it sink."""
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and metrics[heap[child + 1]] > metrics[heap[child]]:
            child += 1
        if metrics[heap[child]] <= metrics[node]:
            break
        heap[at], at = heap[child], child
    heap[at] = node


@kernel
def _forget(link: NoisyLink) -> None:
    """Keep only the best paths, in half the spare nodes. Parents stay before their children."""
    nodes, metrics, offsets, heap, counts = link.nodes, link.metrics, link.offsets, link.heap, link.counts
    moved, size, kept = np.zeros(counts[0], dtype=np.int64), counts[1], 0
    survivors, steps = np.empty(size, dtype=np.int64), len(link.sent)
    room = steps + (len(nodes) - steps) // 2
    while size:
        node, fresh = heap[0], 0
        while node >= 0 and not moved[node]:
            node, fresh = nodes[node, PARENT], fresh + 1
        if fresh > room:
            break
        node = survivors[kept] = heap[0]
        for _ in range(fresh):
            moved[node], node = 1, nodes[node, PARENT]
        room, kept, size = room - fresh, kept + 1, size - 1
        _sink(heap, size, metrics, heap[size])
    used = 0
    for node in range(counts[0]):
        if moved[node]:
            parent, moved[node] = nodes[node, PARENT], used
            nodes[used, PARENT] = moved[parent] if parent >= 0 else -1
            nodes[used, DEPTH], nodes[used, LABEL], metrics[used] = (
                nodes[node, DEPTH],
                nodes[node, LABEL],
                metrics[node],
            )
            for part in range(offsets.shape[1]):
                offsets[used, part] = offsets[node, part]
            used += 1
    for index in range(kept):  # Best first, which is already a heap.
        heap[index] = moved[survivors[index]]
    counts[0], counts[1], link.path[:] = used, kept, -1


@kernel
def _extend(link: NoisyLink) -> None:
    """Replace the best path by its next sibling and its best child."""
    generator, costs, nodes, metrics, offsets, heap = (
        link.generator,
        link.costs,
        link.nodes,
        link.metrics,
        link.offsets,
        link.heap,
    )
    used, size, best = link.counts[0], link.counts[1] - 1, heap[0]
    _sink(heap, size, metrics, heap[size])
    for parent in (nodes[best, PARENT], best):
        if parent < 0:
            continue
        step, after, last = nodes[parent, DEPTH], -1.0, -1
        for part in range(offsets.shape[1]):
            offsets[used, part] = link.received[step, part] if parent == best else offsets[best, part]
        if parent == best:
            node = best
            for lag in range(1, step + 1):
                _add(offsets, used, generator, lag, nodes[node, LABEL])
                node = nodes[node, PARENT]
        else:
            for part in range(offsets.shape[1]):
                offsets[-1, part] = offsets[best, part]
            _add(offsets, len(offsets) - 1, generator, 0, nodes[best, LABEL])
            after, last = _cost(costs, step, offsets), nodes[best, LABEL]
        for part in range(offsets.shape[1]):
            offsets[-1, part] = offsets[used, part]
        cost, label = _next_branch(generator, costs, step, offsets, after, last)
        if label >= 0:
            nodes[used, PARENT], nodes[used, DEPTH], nodes[used, LABEL] = parent, step + 1, label
            metrics[used], at = metrics[parent] + link.rewards[step] - cost, size
            while at and metrics[heap[(at - 1) >> 1]] <= metrics[used]:
                heap[at], at = heap[(at - 1) >> 1], (at - 1) >> 1
            heap[at], used, size = used, used + 1, size + 1
    link.counts[0], link.counts[1] = used, size


@kernel
def exchange(link: NoisyLink, label: int, heard: Ints, step: int) -> tuple[int, int]:
    """Send a label and search on. Returns how many steps ``heard`` now holds, and how many of them are unchanged."""
    nodes, heap, path, counts = link.nodes, link.heap, link.path, link.counts
    if step == 0:
        nodes[0, PARENT], nodes[0, DEPTH], link.metrics[0], heap[0], path[:] = -1, 0, 0.0, 0, -1
        counts[0], counts[1], counts[2] = 1, 1, 0
    _transmit(link, label, step)
    work = 0
    while nodes[heap[0], DEPTH] <= step and work < link.budget:
        if counts[0] + 3 > len(nodes):
            _forget(link)
        _extend(link)
        work += 1
    node, depth = heap[0], nodes[heap[0], DEPTH]
    unchanged = min(depth, counts[2])
    for earlier in range(depth, counts[2]):
        path[earlier] = heard[earlier] = -1
    for earlier in range(depth - 1, -1, -1):
        if path[earlier] == node:
            break
        if heard[earlier] != nodes[node, LABEL]:
            unchanged = min(unchanged, earlier)
        path[earlier], heard[earlier], node = node, nodes[node, LABEL], nodes[node, PARENT]
    right = min(unchanged, step - link.delays[step - 1]) if step else 0
    while right < depth and heard[right] == link.sent[right]:
        right += 1
    counts[2], link.delays[step], link.work[step] = depth, step + 1 - right, work
    return depth, unchanged


@kernel
def exchange_all(link: NoisyLink, labels: Ints) -> Ints:
    """Send every label. Returns the final decisions, with -1 where the decoder has not caught up."""
    heard = np.full(len(labels), -1)
    for step in range(len(labels)):
        exchange(link, labels[step], heard, step)
    return heard
