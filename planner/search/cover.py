"""Which targets the visited stops cover, and how far the quotas are missed.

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
from planner.problem import Problem
from planner.search.compiled import (
    NONE,
    Bits,
    Record,
    Records,
    below,
    count_bits,
    layout,
    lowest_bit,
    record,
    without_lowest,
)
from planner.steps import inline_step, step

_FEW_BITS = 4

_BLOCK = layout(word=np.uint64, bits=np.uint64)
_TARGET = layout(first=int, choices=int, weight=float, urgency=float, first_seen=float)
_WORD = layout(
    seen=np.uint64,
    seen_twice=np.uint64,
    weighty=np.uint64,  # the targets that count towards the quota
    weight=float,  # their mean
    mixed=bool,  # whether their weights differ
    group=np.uint64,
    digits=int,  # how many of the word's `counts` have ever been in use
)
_GROUP = layout(need=float, first_word=int, words=int)
_BALANCE = layout(shortfall=float, tolerance=float, optional=bool, overlaps=bool)


class Cover(NamedTuple):
    blocks: Records
    first_block: Ints
    """Stop s owns the blocks from `first_block[s]` up to `first_block[s + 1]`."""
    targets: Records
    """By bit number. Each has `choices` entries of `coverers`, from `first`."""
    coverers: Ints
    words: Records
    counts: NDArray[np.uint64]
    groups: Records
    balance: Record
    """The shortfall, not counting what no stop covers. `optional` says that a quota leaves a choice
    of targets, and `overlaps` that a target has a choice of stops."""
    meter: Record


def build_cover(problem: Problem, usable: Bools, meter: Record) -> Cover:
    """The cover with no stop visited, where only `usable` stops ever will be."""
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

    groups, balance = np.zeros(len(problem.quotas), _GROUP), record(_BALANCE)
    coverable = np.bincount(problem.groups[order], problem.weights[order], len(groups))
    groups["need"] = np.minimum(problem.quotas, coverable)
    groups["words"] = np.bincount(words["group"].astype(int), minlength=len(groups))
    groups["first_word"] = np.cumsum(groups["words"]) - groups["words"]
    balance["shortfall"] = groups["need"].sum()
    balance["tolerance"] = 1e-7 + 1e-12 * coverable.sum()
    balance["optional"] = (groups["need"] < coverable - balance["tolerance"]).any()
    balance["overlaps"] = (targets["choices"] > 1).any()
    blocks, first_block = _pack(sparse.csr_array(coverers.T), bit_numbers)
    counts = np.zeros((len(words), problem.stop_count.bit_length()), np.uint64)
    stops = coverers.indices.astype(np.int64)
    return Cover(blocks, first_block, targets, stops, words, counts, groups, balance, meter)


def _number_targets(problem: Problem, coverers: sparse.csr_array) -> tuple[Ints, Ints]:
    """The targets that can be covered, and their bits: by group, by like weight, then by place."""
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
    weights: Floats = targets["weight"].reshape(-1, 64)
    counted = weights > 0
    words = np.zeros(len(weights), _WORD)
    words["weighty"] = counted @ (np.uint64(1) << np.arange(64, dtype=np.uint64))
    heaviest = weights.max(axis=1)
    words["mixed"] = (counted & (weights != heaviest[:, None])).any(axis=1)
    mean = weights.sum(axis=1) / np.maximum(counted.sum(axis=1), 1)
    words["weight"] = np.where(words["mixed"], mean, heaviest)
    return words


def _pack(covers: sparse.csr_array, bit_numbers: Ints) -> tuple[Records, Ints]:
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
    first, last = cover.first_block[stop], cover.first_block[stop + 1]
    cover.meter.work += 3 + 2 * (last - first)
    return range(np.uint64(first), np.uint64(last))


@step
def add_cover(cover: Cover, stop: int) -> None:
    for number in blocks_of(cover, stop):
        block = cover.blocks[number]
        word, carry, digit = cover.words[block.word], block.bits, 0
        _owe(cover, word, -_weigh(cover, block.word, block.bits & ~word.seen, False))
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
    for number in blocks_of(cover, stop):
        block = cover.blocks[number]
        word, borrow = cover.words[block.word], block.bits
        lost = block.bits & ~word.seen_twice
        _owe(cover, word, _weigh(cover, block.word, lost, False))
        word.seen &= ~lost
        word.seen_twice = 0
        for digit in range(word.digits):
            cover.counts[block.word, digit] ^= borrow
            borrow &= cover.counts[block.word, digit]
            if digit:
                word.seen_twice |= cover.counts[block.word, digit]
        cover.meter.work += 8


@inline_step
def _owe(cover: Cover, word: Record, weight: float) -> None:
    group = cover.groups[word.group]
    cover.balance.shortfall += max(group.need + weight, 0.0) - max(group.need, 0.0)
    group.need += weight


@inline_step
def _weigh(cover: Cover, number: Bits, bits: Bits, roughly: bool) -> float:
    word: Record = cover.words[number]
    if not word.mixed or (roughly and count_bits(bits) > _FEW_BITS):
        return float(word.weight * count_bits(bits & word.weighty))
    weight = 0.0
    cover.meter.work += count_bits(bits)
    while bits:
        weight += cover.targets[64 * np.int64(number) + lowest_bit(bits)].weight
        bits = without_lowest(bits)
    return weight


@inline_step
def gain(cover: Cover, stop: int, roughly: bool) -> float:
    """How much a visit to `stop` would lessen the shortfall; `roughly` goes by mean weights."""
    total, weight, group = 0.0, 0.0, np.uint64(0)
    for number in blocks_of(cover, stop):
        block = cover.blocks[number]
        word = cover.words[block.word]
        if word.group != group:
            total += min(weight, max(cover.groups[group].need, 0.0))
            weight, group = 0.0, word.group
        weight += _weigh(cover, block.word, block.bits & ~word.seen, roughly)
    return float(total + min(weight, max(cover.groups[group].need, 0.0)))


@step
def loses_more(cover: Cover, stop: int, allowance: float) -> bool:
    """Whether the shortfall would grow by more than `allowance` without the visit to `stop`."""
    loss, weight, group = 0.0, 0.0, np.uint64(0)
    for number in blocks_of(cover, stop):
        block = cover.blocks[number]
        word = cover.words[block.word]
        if word.group != group:
            loss += max(weight + min(cover.groups[group].need, 0.0), 0.0)
            weight, group = 0.0, word.group
        weight += _weigh(cover, block.word, block.bits & ~word.seen_twice, False)
        if loss + weight + min(cover.groups[group].need, 0.0) > allowance + cover.balance.tolerance:
            return True
    return False


@inline_step
def _wanted(cover: Cover, word: Record) -> Bits:
    """The bare targets of a word, if their group is short of its quota."""
    if cover.groups[word.group].need > cover.balance.tolerance:
        return word.weighty & ~word.seen
    return np.uint64(0)


@inline_step
def _nth_target(word: int, bits: Bits, skipped: int) -> int:
    for _ in range(skipped):
        bits = without_lowest(bits)
    return 64 * word + lowest_bit(bits)


@step
def wanted_target_of(cover: Cover, stop: int) -> int:
    """A random target of `stop` that would lessen the shortfall, or `NONE`."""
    count = 0
    for number in blocks_of(cover, stop):
        block = cover.blocks[number]
        count += count_bits(block.bits & _wanted(cover, cover.words[block.word]))
    if count:
        skipped = below(cover.meter, count)
        for number in blocks_of(cover, stop):
            block = cover.blocks[number]
            bits = block.bits & _wanted(cover, cover.words[block.word])
            if skipped < count_bits(bits):
                return _nth_target(int(np.int64(block.word)), bits, skipped)
            skipped -= count_bits(bits)
    return NONE


@step
def any_wanted_target(cover: Cover) -> int:
    """A random target that would lessen the shortfall, or `NONE`."""
    offset = below(cover.meter, len(cover.groups))
    for number in range(len(cover.groups)):
        group = cover.groups[(number + offset) % len(cover.groups)]
        cover.meter.work += 3
        if group.need <= cover.balance.tolerance:
            continue
        shift = below(cover.meter, group.words)
        for place in range(group.words):
            word = group.first_word + (place + shift) % group.words
            bits = _wanted(cover, cover.words[word])
            if bits:
                return _nth_target(word, bits, below(cover.meter, count_bits(bits)))
    return NONE
