"""Work sharing: several threads run one kernel, and split each of its loops between them.

The solver's thread posts each call, and helper threads make the same call. A loop is cut into
chunks, each done by whichever thread claims it first, and ends at a barrier. So a helper that the
system has put aside delays no more than its chunk, and no result depends on the threads.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

import numpy as np

from zancudo.engine.codegen import native
from zancudo.engine.codegen.function import Array, Function
from zancudo.engine.codegen.values import Val, select

ARGUMENTS = 7
"""Those of every shared kernel. The last is the address of the calling thread's `_Own` words."""

MOST_THREADS = 8
_CHUNKS_A_THREAD = 4
_LINE = 16  # words, so that threads do not write to one cache line


class _Own(IntEnum):
    """The words that each thread keeps to itself."""

    COMMON = 0
    LOOPS = 1  # how many loops the team had begun when this thread last did
    FIRST_CHUNK = 2
    CHUNKS = 3


class _Common(IntEnum):
    """The words that all threads read. SEQUENCE is a seqlock on the posted call."""

    SEQUENCE = 0
    DISMISSED = 1
    KERNEL = 2
    LOOPS = 3
    ARGUMENTS = 4
    CHUNKS_DONE = _LINE
    CLAIMS = 2 * _LINE  # for each chunk, the last loop in which it was claimed


def _words(function: Function, address: Val) -> tuple[Array, Array]:
    own = function.scalars(address, "i64")
    return own, function.scalars(function.scalars(address, "ptr")[_Own.COMMON], "i64")


@contextmanager
def shared_loop(function: Function, count: Val) -> Iterator[Val]:
    """A loop of a shared kernel, whose turns may run in any order."""
    own, common = _words(function, function.arguments[-1])
    number = own[_Own.LOOPS] = own[_Own.LOOPS] + 1
    first, chunks = own[_Own.FIRST_CHUNK], own[_Own.CHUNKS]
    with function.loop(first + chunks, first) as turn:
        chunk = select(turn < chunks, turn, turn - chunks)
        claim = common.after(chunk * _LINE + _Common.CLAIMS)
        with (
            function.when(claim.load_atomic() < number),
            function.when(claim.update_atomic("max", number) < number),
        ):
            with function.loop(count * (chunk + 1) / chunks, count * chunk / chunks) as index:
                yield index
            common.after(_Common.CHUNKS_DONE).update_atomic("add", 1)
    with function.repeat() as go_on_if:
        go_on_if(common.after(_Common.CHUNKS_DONE).load_atomic() < number * chunks)


def shared_call(function: Function, own_address: Val, kernel: Val, *addresses: Val) -> None:
    """Posts a call for the helpers, and makes it."""
    own, common = _words(function, own_address)
    arguments = [*addresses, *[own_address] * (ARGUMENTS - len(addresses))]
    numbers = [address.convert("ptrtoint", "i64") for address in (kernel, *arguments[:-1])]
    common.update_atomic("add", 1)
    for word, value in enumerate([numbers[0], own[_Own.LOOPS], *numbers[1:]], _Common.KERNEL):
        common.after(word).update_atomic("xchg", value)
    common.update_atomic("add", 1)
    function.call(kernel, *arguments)


def _helper() -> Function:
    function = Function(1, 2)
    own, common = _words(function, function.arguments[0])
    answered = function.variable(function.integer(0))
    with function.repeat() as go_on_if:
        go_on_if(common.after(_Common.DISMISSED).load_atomic().equals(0))
        sequence = common.load_atomic()
        with function.when((sequence > answered.value) & (sequence & 1).equals(0)):
            words = range(_Common.KERNEL, _Common.ARGUMENTS + ARGUMENTS - 1)
            kernel, loops, *arguments = (common.after(word).load_atomic() for word in words)
            with function.when(common.load_atomic().equals(sequence)):
                answered.value, own[_Own.LOOPS] = sequence, loops
                addresses = (number.convert("inttoptr", "ptr") for number in (kernel, *arguments))
                function.call(*addresses, own.address)
    return function


@contextmanager
def team(threads: int) -> Iterator[int]:
    """Keeps helpers waiting for calls. Yields the address that `shared_call` needs."""
    common = np.zeros(_Common.CLAIMS + threads * _CHUNKS_A_THREAD * _LINE, np.int64)
    own = np.zeros((threads, _LINE), np.int64)
    own[:, _Own.COMMON], own[:, _Own.CHUNKS] = common.ctypes.data, threads * _CHUNKS_A_THREAD
    own[:, _Own.FIRST_CHUNK] = np.arange(threads) * _CHUNKS_A_THREAD
    started = []
    try:
        for words in own[1:]:
            helper = native.load("helper", _helper)
            thread = threading.Thread(target=helper, args=[words.ctypes.data], daemon=True)
            thread.start()
            started.append(thread)
        yield own.ctypes.data
    finally:
        common[_Common.DISMISSED] = 1
        for thread in started:
            thread.join()
