"""Decompresses PKWare's Data Compression Library format ("implode"), which DATASUS's DBC uses.

It is LZ77 with fixed Huffman codes. The libraries for it are under the AGPL, or have no wheels
for current Pythons on Windows. A year of Brazil's dengue has some 200 million tokens, which
Python would take minutes over, so the loop over them is compiled.
"""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from functools import cache
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

# The bits in each symbol's code, one hexadecimal digit a symbol.
_LITERAL_BITS = (
    "bcccccccc87cc7ccccccccccccdccccc4a8caca87789767876777787788cb79b"
    "c676657886b967667b66679899b8b9c8c566656665b756556a55558788abbccc"
    "ddddddddddddddddddddddddddddddddddddddddddddddddcccccccccccccccc"
    "ccccccccccccccccccccccccccccccccdcdddcdddcddddcdddcccddddddddddd"
)
_LENGTH_BITS = "2333444555566677"
_DISTANCE_BITS = "244" + "5" * 4 + "6" * 15 + "7" * 26 + "8" * 16
_LENGTH_BASE = (3, 2, 4, 5, 6, 7, 8, 9, 10, 12, 16, 24, 40, 72, 136, 264)
_LENGTH_EXTRA_BITS = (0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8)
_END = 519
_WINDOW = 4096
_READ_BYTES, _PIECE_BYTES = 1 << 15, 1 << 20
_WORD_BYTES = 8
_PAUSED, _ENDED, _DAMAGED = range(3)

# Decodes tokens while cursor[0], a bit of `in`, and cursor[1], a byte of `out`, are below their
# limits. It may read a word past the first limit, and write a copy past the second.
_LOOP = f"""
define i64 @run(
  ptr %in, ptr %out, ptr %tokens, ptr %distances, ptr %cursor, i64 %bits, i64 %bytes
) {{
  %cursor1 = getelementptr i64, ptr %cursor, i64 1
  br label %next
next:
  %bit = load i64, ptr %cursor
  %at = load i64, ptr %cursor1
  %has_input = icmp ult i64 %bit, %bits
  %has_room = icmp ult i64 %at, %bytes
  %go = and i1 %has_input, %has_room
  br i1 %go, label %token, label %paused
token:
  %byte = lshr i64 %bit, 3
  %word_at = getelementptr i8, ptr %in, i64 %byte
  %aligned = load i64, ptr %word_at, align 1
  %skip = and i64 %bit, 7
  %word = lshr i64 %aligned, %skip
  %key = and i64 %word, 65535
  %token_at = getelementptr i64, ptr %tokens, i64 %key
  %entry = load i64, ptr %token_at
  %used = and i64 %entry, 255
  %symbol = lshr i64 %entry, 8
  %bit1 = add i64 %bit, %used
  store i64 %bit1, ptr %cursor
  %is_literal = icmp ult i64 %symbol, 256
  br i1 %is_literal, label %literal, label %match
literal:
  %letter = trunc i64 %symbol to i8
  %letter_at = getelementptr i8, ptr %out, i64 %at
  store i8 %letter, ptr %letter_at
  %at1 = add i64 %at, 1
  store i64 %at1, ptr %cursor1
  br label %next
match:
  %length = sub i64 %symbol, 256
  %is_end = icmp eq i64 %length, {_END}
  br i1 %is_end, label %ended, label %look_back
look_back:
  %rest = lshr i64 %word, %used
  %key1 = and i64 %rest, 16383
  %is_short = icmp eq i64 %length, 2
  %row = zext i1 %is_short to i64
  %distance_at = getelementptr [16384 x i64], ptr %distances, i64 %row, i64 %key1
  %entry1 = load i64, ptr %distance_at
  %used1 = and i64 %entry1, 255
  %distance = lshr i64 %entry1, 8
  %bit2 = add i64 %bit1, %used1
  store i64 %bit2, ptr %cursor
  %stop = add i64 %at, %length
  store i64 %stop, ptr %cursor1
  %too_far = icmp ugt i64 %distance, %at
  br i1 %too_far, label %damaged, label %copy
copy:
  %to = phi i64 [%at, %look_back], [%to1, %copy]
  %from = sub i64 %to, %distance
  %from_at = getelementptr i8, ptr %out, i64 %from
  %to_at = getelementptr i8, ptr %out, i64 %to
  %copied = load i8, ptr %from_at
  store i8 %copied, ptr %to_at
  %to1 = add i64 %to, 1
  %more = icmp ult i64 %to1, %stop
  br i1 %more, label %copy, label %next
paused:
  ret i64 {_PAUSED}
ended:
  ret i64 {_ENDED}
damaged:
  ret i64 {_DAMAGED}
}}
"""


def explode(stream: IO[bytes]) -> Iterator[bytes]:
    """The decompressed data, a piece at a time. Raises ValueError if it is damaged or cut short."""
    coded_literals, low_bits = stream.read(2)
    if coded_literals > 1 or not 4 <= low_bits <= 6:
        raise ValueError("not imploded data")
    run, _ = _compiled()
    tokens, distances = _tokens(bool(coded_literals)), _distances(low_bits)
    out, cursor, data = np.zeros(_PIECE_BYTES + _END, np.uint8), np.zeros(2, np.int64), b""
    addresses = [array.ctypes.data for array in (out, tokens, distances, cursor)]
    while True:
        block = stream.read(_READ_BYTES)
        data = data[cursor[0] // 8 :] + block
        cursor[0] %= 8
        # Until the last block, stop where a token is sure to be whole.
        bits = 8 * max(len(data) - _WORD_BYTES * bool(block), 0)
        while cursor[0] < bits:
            start = cursor[1]
            status = run(data + bytes(_WORD_BYTES), *addresses, bits, _PIECE_BYTES)
            if status == _DAMAGED or cursor[0] > 8 * len(data):
                raise ValueError("damaged")
            yield out[start : cursor[1]].tobytes()
            if status == _ENDED:
                return
            if cursor[1] > _WINDOW:
                out[:_WINDOW], cursor[1] = out[cursor[1] - _WINDOW : cursor[1]], _WINDOW
        if not block:
            raise ValueError("cut short")


@cache
def _compiled() -> tuple[Any, object]:
    """The loop as a function, and the engine that must outlive it."""
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(_LOOP), machine)
    engine.finalize_object()
    kind = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 5, *[ctypes.c_int64] * 2)
    return kind(engine.get_function_address("run")), engine


def _codes(digits: str) -> Iterator[tuple[int, int, int]]:
    """Each symbol, its code as the stream has it (inverted, first bit lowest), and its bits."""
    code = previous = 0
    for size, symbol in sorted((int(digit, 16), i) for i, digit in enumerate(digits)):
        code <<= size - previous
        yield symbol, int(f"{~code & (1 << size) - 1:0{size}b}"[::-1], 2), size
        code, previous = code + 1, size


@cache
def _tokens(coded_literals: bool) -> NDArray[np.int64]:
    """By the next 16 bits: a literal's byte or 256 plus a copy's length, above the bits used."""
    table = np.zeros(1 << 16, np.int64)
    literals = _codes(_LITERAL_BITS) if coded_literals else ((i, i, 8) for i in range(256))
    for byte, code, size in literals:
        table[code << 1 :: 2 << size] = byte << 8 | size + 1
    for symbol, code, size in _codes(_LENGTH_BITS):
        used = 1 + size + _LENGTH_EXTRA_BITS[symbol]
        for more in range(1 << _LENGTH_EXTRA_BITS[symbol]):
            length = _LENGTH_BASE[symbol] + more
            table[(more << size | code) << 1 | 1 :: 1 << used] = 256 + length << 8 | used
    return table


@cache
def _distances(low_bits: int) -> NDArray[np.int64]:
    """By the next 14 bits: a copy's distance, above the bits used. Row 1 is for copies of 2."""
    table = np.zeros((2, 1 << 14), np.int64)
    for row, bits in zip(table, (low_bits, 2), strict=True):
        for symbol, code, size in _codes(_DISTANCE_BITS):
            for low in range(1 << bits):
                distance, used = (symbol << bits) + low + 1, size + bits
                row[low << size | code :: 1 << used] = distance << 8 | used
    return table
