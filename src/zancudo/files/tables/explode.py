"""Decompresses PKWare's Data Compression Library format ("implode"), which DATASUS's DBC uses.

It is LZ77 with fixed Huffman codes. The libraries for it are under the AGPL, or have no wheels
for current Pythons on Windows.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import IO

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
_BLOCK = 1 << 15
_MAX_TOKEN_BITS = 30


def explode(stream: IO[bytes]) -> Iterator[bytes]:
    """The decompressed data, a piece at a time. Raises ValueError if it is damaged or cut short."""
    coded_literals, low_bits = stream.read(2)
    if coded_literals > 1 or not 4 <= low_bits <= 6:
        raise ValueError("not imploded data")
    tokens, distances = _tokens(bool(coded_literals)), _distances(low_bits)
    short_distances = _distances(2)
    out, bits, held, last = bytearray(), 0, 0, False
    while not last:
        block, kept = stream.read(_BLOCK), len(out)
        # The last tokens are decoded against padding, and must not have used any of it.
        last = len(block) < _BLOCK
        if last:
            block += bytes(4)
        for at in range(0, len(block), 16):
            word = block[at : at + 16]
            bits |= int.from_bytes(word, "little") << held
            held += 8 * len(word)
            while held >= _MAX_TOKEN_BITS:
                used, length, literal = tokens[bits & 0xFFFF]
                bits >>= used
                held -= used
                if not length:
                    out.append(literal)
                    continue
                if length == _END:
                    if last and held + 8 * (len(block) - at - len(word)) < 32:
                        break
                    yield bytes(out[kept:])
                    return
                used, distance = (short_distances if length == 2 else distances)[bits & 0x3FFF]
                bits >>= used
                held -= used
                if distance > len(out):
                    raise ValueError("a copy from before the start")
                if length < distance:
                    out += out[-distance : length - distance]
                else:
                    out += (out[-distance:] * (length // distance + 1))[:length]
        if not last:
            yield bytes(out[kept:])
            del out[:-_WINDOW]
    raise ValueError("cut short")


def _codes(digits: str) -> Iterator[tuple[int, int, int]]:
    """Each symbol, its code as the stream has it (inverted, first bit lowest), and its bits."""
    code = previous = 0
    for size, symbol in sorted((int(digit, 16), i) for i, digit in enumerate(digits)):
        code <<= size - previous
        yield symbol, int(f"{~code & (1 << size) - 1:0{size}b}"[::-1], 2), size
        code, previous = code + 1, size


@cache
def _tokens(coded_literals: bool) -> list[tuple[int, int, int]]:
    """By the next 16 bits: the bits used, a copy's length or 0, and a literal's byte."""
    entries = []
    literals = _codes(_LITERAL_BITS) if coded_literals else ((i, i, 8) for i in range(256))
    for byte, code, size in literals:
        entries.append((code << 1, (size + 1, 0, byte)))
    for symbol, code, size in _codes(_LENGTH_BITS):
        extra = _LENGTH_EXTRA_BITS[symbol]
        for more in range(1 << extra):
            token = (1 + size + extra, _LENGTH_BASE[symbol] + more, 0)
            entries.append(((more << size | code) << 1 | 1, token))
    table = [(0, 0, 0)] * (1 << 16)
    for prefix, token in entries:
        table[prefix :: 1 << token[0]] = [token] * (1 << 16 - token[0])
    return table


@cache
def _distances(low_bits: int) -> list[tuple[int, int]]:
    """By the next 14 bits: the bits used, and how far back a copy starts."""
    table = [(0, 0)] * (1 << 14)
    for symbol, code, size in _codes(_DISTANCE_BITS):
        used = size + low_bits
        for low in range(1 << low_bits):
            entry = (used, (symbol << low_bits) + low + 1)
            table[low << size | code :: 1 << used] = [entry] * (1 << 14 - used)
    return table
