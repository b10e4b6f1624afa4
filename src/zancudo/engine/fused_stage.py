"""Lets a model's kernel also compute the next stage's point, while its rates are in registers.

That work waits on memory and the rates on arithmetic, so together they take little longer than one.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum

from zancudo.engine.codegen.function import Array, Function
from zancudo.engine.codegen.values import Val
from zancudo.engine.job import JobReader

_MAX_IN_REGISTERS = 8


class _Slot(IntEnum):
    """The plan of a stage, in words. Pairs of a slope's address and its weight follow."""

    START = 0
    TARGET = 1
    STEP = 2
    OWN_WEIGHT = 3
    COUNT = 4
    PAIRS = 5


def plan(
    start: Array, target: Array, step: Val, weights: Sequence[float], slopes: Sequence[Array]
) -> Val:
    """The plan for target = start + step * (the weighted slopes); `step` is an address.

    The last weight is for the slope that the kernel is about to compute.
    """
    function = start.function
    earlier = [(slope, w) for slope, w in zip(slopes, weights[:-1], strict=False) if w]
    words = function.local("double", 0, _Slot.PAIRS + 2 * len(earlier))
    addresses = function.scalars(words.address, "ptr")
    addresses[_Slot.START], addresses[_Slot.TARGET] = start.address, target.address
    addresses[_Slot.STEP], words[_Slot.OWN_WEIGHT] = step, weights[-1]
    function.scalars(words.address, "i64")[_Slot.COUNT] = len(earlier)
    for index, (slope, weight) in enumerate(earlier):
        addresses[_Slot.PAIRS + 2 * index] = slope.address
        words[_Slot.PAIRS + 2 * index + 1] = weight
    return words.address


def carry_out(function: Function, plan: Val, rates: Sequence[Val], offsets: Sequence[Val]) -> None:
    """Inside a model's kernel, for the compartments of one block. A null plan does nothing."""
    words, addresses = function.scalars(plan), function.scalars(plan, "ptr")
    with function.when(plan.convert("ptrtoint", "i64").differs(0)):
        count = function.scalars(plan, "i64")[_Slot.COUNT]
        start, target, step = (function.vectors(addresses[slot]) for slot in list(_Slot)[:3])
        own_weight, h = words[_Slot.OWN_WEIGHT], step[0]
        for first in range(0, len(rates), _MAX_IN_REGISTERS):
            group = slice(first, first + _MAX_IN_REGISTERS)
            sums = [function.variable(rate * own_weight) for rate in rates[group]]
            with function.loop(count) as index:
                slope = function.vectors(addresses[index * 2 + _Slot.PAIRS])
                weight = words[index * 2 + (_Slot.PAIRS + 1)]
                for total, e in zip(sums, offsets[group], strict=True):
                    total.value = total.value + slope[e] * weight
            for total, e in zip(sums, offsets[group], strict=True):
                target[e] = start[e] + h * total.value


def sweep(job: JobReader, plan: Val, rates: Array, size: Val) -> None:
    """`carry_out` for `size` rates in memory. A large model's slopes are best read in order."""
    function, groups = job.function, size >> 3
    with job.parallel_loop(groups) as group:
        offsets = [group * 8 + step for step in range(8)]
        carry_out(function, plan, [rates[e] for e in offsets], offsets)
    with job.parallel_loop(size & 7) as extra:
        e = groups * 8 + extra
        carry_out(function, plan, [rates[e]], [e])
