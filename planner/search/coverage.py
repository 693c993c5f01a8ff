"""Track which targets the visited stops cover, and how far the quotas are missed.

Targets are bits. Neighbouring targets of one group share a 64-bit word, so that a stop which
covers hundreds of them is a handful of (word, bits) blocks. How often each is covered is counted
64 at a time, with one word for each binary digit of the counts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from planner.arrays import Bools, Floats, Ints
from planner.kernels.records import NONE, Record, Records, below, layout, record
from planner.kernels.steps import inline_step, step
from planner.problem import Problem
from planner.search.bits import Bits, clear_lowest_bit, count_bits, lowest_bit

_FEW_BITS = 4
"""The weights of up to this many targets are always summed exactly."""

_BLOCK = layout(word=np.uint64, bits=np.uint64)
"""A block holds the targets that one stop covers within one word."""
_TARGET = layout(first=int, choices=int, weight=float, urgency=float, first_seen=float)
"""`first` and `choices` locate a target's stops in `coverers`. `first_seen` serves the latency."""
_WORD = layout(
    seen=np.uint64,  # the targets that at least one visit covers
    seen_twice=np.uint64,
    counted=np.uint64,  # the targets that count towards the quota
    weight=float,  # their mean weight
    mixed=bool,  # whether their weights differ
    group=np.uint64,
    digits=int,  # how many of the word's `counts` have ever been in use
)
_GROUP = layout(need=float, first_word=int, words=int)
_QUOTA = layout(
    shortfall=float,  # the weight still needed, not counting what no stop covers
    tolerance=float,
    optional=bool,  # whether a quota leaves a choice of targets
    overlaps=bool,  # whether a target has a choice of stops
)


class Cover(NamedTuple):
    """A `Cover` holds each stop's targets, each target's stops, and how often each is covered."""

    blocks: Records
    first_block: Ints
    """`first_block`, (stops + 1,), gives stop s `blocks[first_block[s] : first_block[s + 1]]`."""
    targets: Records
    """`targets`, (64 x words,), holds a record for each bit. A target is numbered by its bit."""
    coverers: Ints
    """`coverers` holds the stops that cover each target, target by target."""
    words: Records
    counts: NDArray[np.uint64]
    """`counts`, (words, binary digits), counts each target's visits in bit-sliced counters."""
    groups: Records
    """A group's `need` is the weight that its quota still lacks, and negative beyond the quota."""
    quota: Record
    rng: Record
    meter: Record


def build_cover(problem: Problem, usable: Bools, rng: Record, meter: Record) -> Cover:
    """Return the cover with no stop visited. Only the `usable` stops, (stops,), ever will be."""
    covers = (
        problem.covers if usable[~problem.terminals].all() else problem.covers * usable[:, None]
    )
    coverers = sparse.csr_array(covers.T)
    coverers.eliminate_zeros()
    order, bit_numbers = _number_targets(problem, coverers)
    coverers = coverers[order]
    targets = np.zeros(64 * (bit_numbers.max(initial=-1) // 64 + 1), _TARGET)
    targets["first"][bit_numbers] = coverers.indptr[:-1]
    targets["choices"][bit_numbers] = np.diff(coverers.indptr)
    targets["weight"][bit_numbers] = problem.weights[order]
    targets["urgency"][bit_numbers] = problem.urgency[order]
    targets["first_seen"] = np.inf
    words = _describe_words(targets)
    words["group"][bit_numbers // 64] = problem.groups[order]

    groups, quota = np.zeros(len(problem.quotas), _GROUP), record(_QUOTA)
    coverable = np.bincount(problem.groups[order], problem.weights[order], len(groups))
    groups["need"] = np.minimum(problem.quotas, coverable)
    groups["words"] = np.bincount(words["group"].astype(int), minlength=len(groups))
    groups["first_word"] = np.cumsum(groups["words"]) - groups["words"]
    quota["shortfall"] = groups["need"].sum()
    quota["tolerance"] = 1e-7 + 1e-12 * coverable.sum()
    quota["optional"] = (groups["need"] < coverable - quota["tolerance"]).any()
    quota["overlaps"] = (targets["choices"] > 1).any()
    blocks, first_block = _pack_blocks(sparse.csr_array(coverers.T), bit_numbers)
    counts = np.zeros((len(words), problem.stop_count.bit_length()), np.uint64)
    stops = coverers.indices.astype(np.int64)
    return Cover(blocks, first_block, targets, stops, words, counts, groups, quota, rng, meter)


def _number_targets(problem: Problem, coverers: sparse.csr_array) -> tuple[Ints, Ints]:
    """Return the coverable targets in the order of their bits, and the number of each one's bit.

    Targets are sorted by group, then by magnitude of weight, then by place. Each group and each
    magnitude begins a new word.
    """
    choices = np.diff(coverers.indptr)
    order = np.flatnonzero(choices)
    if problem.travel.motion is not None and len(order) > 64:
        places = (coverers @ problem.travel.motion.points[:, :2])[order] / choices[order, None]
        order = order[KDTree(places).indices]
    magnitudes = -np.frexp(problem.weights / (1.5 * problem.weights.max(initial=1e-300)))[1] // 3
    order = order[np.lexsort((magnitudes[order], problem.groups[order]))]
    kinds = 4096 * problem.groups[order] + magnitudes[order]
    _, firsts, sizes = np.unique(kinds, return_index=True, return_counts=True)
    room = (sizes + 63) // 64 * 64
    return order, np.arange(len(order)) + np.repeat(np.cumsum(room) - room - firsts, sizes)


def _describe_words(targets: Records) -> Records:
    """Return a `_WORD` record for each 64 `targets`, with none covered and no group set."""
    weights: Floats = targets["weight"].reshape(-1, 64)
    counted = weights > 0
    words = np.zeros(len(weights), _WORD)
    words["counted"] = counted @ (np.uint64(1) << np.arange(64, dtype=np.uint64))
    heaviest = weights.max(axis=1)
    words["mixed"] = (counted & (weights != heaviest[:, None])).any(axis=1)
    mean = weights.sum(axis=1) / np.maximum(counted.sum(axis=1), 1)
    words["weight"] = np.where(words["mixed"], mean, heaviest)
    return words


def _pack_blocks(covers: sparse.csr_array, bit_numbers: Ints) -> tuple[Records, Ints]:
    """Return the blocks of all stops end to end, and the index of each stop's first."""
    covers.sort_indices()
    words = (bit_numbers // 64).astype(np.int32)[covers.indices]
    bits = (np.uint64(1) << (bit_numbers % 64).astype(np.uint64))[covers.indices]
    begins = np.append(np.diff(words, prepend=NONE) != 0, True)
    begins[covers.indptr] = True
    firsts = np.flatnonzero(begins[:-1])
    blocks = np.zeros(len(firsts), _BLOCK)
    blocks["word"], blocks["bits"] = words[firsts], np.bitwise_or.reduceat(bits, firsts)
    return blocks, np.searchsorted(firsts, covers.indptr)


@inline_step
def blocks_of(cover: Cover, stop: int) -> range:
    """Return the indices in `cover.blocks` of the blocks of `stop`."""
    first, last = cover.first_block[stop], cover.first_block[stop + 1]
    cover.meter.work += 3 + 2 * (last - first)
    return range(np.uint64(first), np.uint64(last))


@step
def add_cover(cover: Cover, stop: int) -> None:
    """Count one more visit for each target of `stop`."""
    for number in blocks_of(cover, stop):
        block = cover.blocks[number]
        word, carry, digit = cover.words[block.word], block.bits, 0
        _add_need(cover, word, -_sum_weights(cover, block.word, block.bits & ~word.seen, False))
        word.seen_twice |= word.seen & block.bits
        word.seen |= block.bits
        while carry:
            cover.counts[block.word, digit] ^= carry
            carry &= ~cover.counts[block.word, digit]
            digit += 1
        word.digits = max(word.digits, digit)
        cover.meter.work += 8


@step
def drop_cover(cover: Cover, stop: int) -> None:
    """Count one visit fewer for each target of `stop`."""
    for number in blocks_of(cover, stop):
        block = cover.blocks[number]
        word, borrow = cover.words[block.word], block.bits
        lost = block.bits & ~word.seen_twice
        _add_need(cover, word, _sum_weights(cover, block.word, lost, False))
        word.seen &= ~lost
        word.seen_twice = 0
        for digit in range(word.digits):
            cover.counts[block.word, digit] ^= borrow
            borrow &= cover.counts[block.word, digit]
            if digit:
                word.seen_twice |= cover.counts[block.word, digit]
        cover.meter.work += 8


@inline_step
def _add_need(cover: Cover, word: Record, weight: float) -> None:
    """Add `weight` to the need of the group of `word`, and keep the shortfall in step."""
    group = cover.groups[word.group]
    cover.quota.shortfall += max(group.need + weight, 0.0) - max(group.need, 0.0)
    group.need += weight


@inline_step
def _sum_weights(cover: Cover, number: Bits, bits: Bits, roughly: bool) -> float:
    """Return the weight of some targets of the word `number`; `roughly` uses mean weights."""
    word: Record = cover.words[number]
    if not word.mixed or (roughly and count_bits(bits) > _FEW_BITS):
        return float(word.weight * count_bits(bits & word.counted))
    weight = 0.0
    cover.meter.work += count_bits(bits)
    while bits:
        weight += cover.targets[64 * np.int64(number) + lowest_bit(bits)].weight
        bits = clear_lowest_bit(bits)
    return weight


@inline_step
def gain(cover: Cover, stop: int, roughly: bool) -> float:
    """Return how much visiting `stop` would lessen the shortfall; `roughly` uses mean weights."""
    total, weight, group = 0.0, 0.0, np.uint64(0)
    for number in blocks_of(cover, stop):
        block = cover.blocks[number]
        word = cover.words[block.word]
        if word.group != group:
            total += min(weight, max(cover.groups[group].need, 0.0))
            weight, group = 0.0, word.group
        weight += _sum_weights(cover, block.word, block.bits & ~word.seen, roughly)
    return float(total + min(weight, max(cover.groups[group].need, 0.0)))


@step
def loses_more(cover: Cover, stop: int, allowance: float) -> bool:
    """Say whether the shortfall would grow by more than `allowance` without the visit to `stop`."""
    loss, weight, group = 0.0, 0.0, np.uint64(0)
    for number in blocks_of(cover, stop):
        block = cover.blocks[number]
        word = cover.words[block.word]
        if word.group != group:
            loss += max(weight + min(cover.groups[group].need, 0.0), 0.0)
            weight, group = 0.0, word.group
        weight += _sum_weights(cover, block.word, block.bits & ~word.seen_twice, False)
        if loss + weight + min(cover.groups[group].need, 0.0) > allowance + cover.quota.tolerance:
            return True
    return False


@inline_step
def _uncovered_bits(cover: Cover, word: Record) -> Bits:
    """Return the uncovered targets of a word, or none if their group has met its quota."""
    if cover.groups[word.group].need > cover.quota.tolerance:
        return word.counted & ~word.seen
    return np.uint64(0)


@inline_step
def _nth_target(word: int, bits: Bits, skipped: int) -> int:
    """Return the number of the target that follows the lowest `skipped` of a word's `bits`."""
    for _ in range(skipped):
        bits = clear_lowest_bit(bits)
    return 64 * word + lowest_bit(bits)


@step
def draw_uncovered_target_of(cover: Cover, stop: int) -> int:
    """Draw a target of `stop` that would lessen the shortfall, or return `NONE`."""
    count = 0
    for number in blocks_of(cover, stop):
        block = cover.blocks[number]
        count += count_bits(block.bits & _uncovered_bits(cover, cover.words[block.word]))
    if count:
        skipped = below(cover.rng, count)
        for number in blocks_of(cover, stop):
            block = cover.blocks[number]
            bits = block.bits & _uncovered_bits(cover, cover.words[block.word])
            if skipped < count_bits(bits):
                return _nth_target(int(np.int64(block.word)), bits, skipped)
            skipped -= count_bits(bits)
    return NONE


@step
def draw_uncovered_target(cover: Cover) -> int:
    """Draw any target that would lessen the shortfall, or return `NONE`."""
    offset = below(cover.rng, len(cover.groups))
    for number in range(len(cover.groups)):
        group = cover.groups[(number + offset) % len(cover.groups)]
        cover.meter.work += 3
        if group.need <= cover.quota.tolerance:
            continue
        shift = below(cover.rng, group.words)
        for place in range(group.words):
            word = group.first_word + (place + shift) % group.words
            bits = _uncovered_bits(cover, cover.words[word])
            if bits:
                return _nth_target(word, bits, below(cover.rng, count_bits(bits)))
    return NONE
