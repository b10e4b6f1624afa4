"""Values of generated code. Python arithmetic on them writes LLVM instructions.

A value is a scalar or a vector of lanes. Mixing the two spreads the scalar over the lanes.
"""

from __future__ import annotations

import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

IrType = Literal["double", "i64", "i32", "i1", "ptr"]


class Emitter(Protocol):
    """What writes the instructions of a value."""

    def compute(self, kind: IrType, lanes: int, instruction: str) -> Val: ...

    def intrinsic(self, name: str, kind: IrType, lanes: int, *args: Val) -> Val: ...


def type_name(kind: IrType, lanes: int) -> str:
    return f"<{lanes} x {kind}>" if lanes else kind


def literal(out: Emitter, number: float, kind: IrType, lanes: int = 0) -> Val:
    text = f"0x{struct.pack('>d', number).hex()}" if kind == "double" else str(int(number))
    return Val(out, kind, lanes, f"<{', '.join([f'{kind} {text}'] * lanes)}>" if lanes else text)


@dataclass(frozen=True, eq=False)
class Val:
    """A value in LLVM IR.

    `lanes` is 0 for a scalar.
    """

    out: Emitter
    kind: IrType
    lanes: int
    ref: str

    @property
    def type(self) -> str:
        return type_name(self.kind, self.lanes)

    def __str__(self) -> str:
        return f"{self.type} {self.ref}"

    def __bool__(self) -> bool:
        raise TypeError("a generated value is not known while its code is being written")

    def spread(self, lanes: int) -> Val:
        if self.lanes == lanes:
            return self
        vector = type_name(self.kind, lanes)
        first = self.out.compute(self.kind, lanes, f"insertelement {vector} poison, {self}, i32 0")
        shuffle = f"shufflevector {first}, {vector} poison, <{lanes} x i32> zeroinitializer"
        return self.out.compute(self.kind, lanes, shuffle)

    def like(self, other: Operand) -> Val:
        """`other` with this value's type."""
        if isinstance(other, Val):
            return other.spread(self.lanes)
        return literal(self.out, other, self.kind, self.lanes)

    def _pair(self, other: Operand) -> tuple[Val, Val]:
        left = self.spread(max(self.lanes, other.lanes)) if isinstance(other, Val) else self
        return left, left.like(other)

    def _binary(self, other: Operand, on_floats: str, on_integers: str) -> Val:
        left, right = self._pair(other)
        # "contract" allows fused multiply-adds, and nothing else that changes a result.
        op = f"{on_floats} contract" if self.kind == "double" else on_integers
        return self.out.compute(self.kind, left.lanes, f"{op} {left}, {right.ref}")

    def _compare(self, other: Operand, on_floats: str, on_integers: str) -> Val:
        left, right = self._pair(other)
        op = f"fcmp {on_floats}" if self.kind == "double" else f"icmp {on_integers}"
        return self.out.compute("i1", left.lanes, f"{op} {left}, {right.ref}")

    def __add__(self, other: Operand) -> Val:
        return self._binary(other, "fadd", "add")

    def __sub__(self, other: Operand) -> Val:
        return self._binary(other, "fsub", "sub")

    def __mul__(self, other: Operand) -> Val:
        return self._binary(other, "fmul", "mul")

    def __truediv__(self, other: Operand) -> Val:
        return self._binary(other, "fdiv", "sdiv")

    def __radd__(self, other: float) -> Val:
        return self + other

    def __rsub__(self, other: float) -> Val:
        return self.like(other) - self

    def __rmul__(self, other: float) -> Val:
        return self * other

    def __rtruediv__(self, other: float) -> Val:
        return self.like(other) / self

    def __neg__(self) -> Val:
        return self.out.compute(self.kind, self.lanes, f"fneg {self}")

    def __abs__(self) -> Val:
        return self.out.intrinsic("fabs", self.kind, self.lanes, self)

    def __and__(self, other: Operand) -> Val:
        return self._binary(other, "", "and")

    def __or__(self, other: Operand) -> Val:
        return self._binary(other, "", "or")

    def __xor__(self, other: Operand) -> Val:
        return self._binary(other, "", "xor")

    def __lshift__(self, other: Operand) -> Val:
        return self._binary(other, "", "shl")

    def __rshift__(self, other: Operand) -> Val:
        return self._binary(other, "", "lshr")

    def __invert__(self) -> Val:
        return self ^ -1

    def __lt__(self, other: Operand) -> Val:
        return self._compare(other, "olt", "slt")

    def __le__(self, other: Operand) -> Val:
        return self._compare(other, "ole", "sle")

    def __gt__(self, other: Operand) -> Val:
        return self._compare(other, "ogt", "sgt")

    def __ge__(self, other: Operand) -> Val:
        return self._compare(other, "oge", "sge")

    def equals(self, other: Operand) -> Val:
        return self._compare(other, "oeq", "eq")

    def differs(self, other: Operand) -> Val:
        return self._compare(other, "une", "ne")

    def is_finite(self) -> Val:
        return abs(self) < float("inf")

    def convert(self, instruction: str, kind: IrType) -> Val:
        target = type_name(kind, self.lanes)
        return self.out.compute(kind, self.lanes, f"{instruction} {self} to {target}")

    def bits(self) -> Val:
        return self.convert("bitcast", "i64")

    def from_bits(self) -> Val:
        return self.convert("bitcast", "double")

    def to_float(self) -> Val:
        return self.convert("uitofp" if self.kind == "i1" else "sitofp", "double")

    def to_integer(self) -> Val:
        return self.convert("fptosi", "i64")

    def lane(self, index: Val | int) -> Val:
        position = index if isinstance(index, Val) else f"i32 {index}"
        return self.out.compute(self.kind, 0, f"extractelement {self}, {position}")

    def any(self) -> Val:
        """Whether any lane of a mask is set."""
        return self.out.intrinsic("vector.reduce.or", "i1", 0, self) if self.lanes else self

    def over_lanes(self) -> Val:
        """The largest lane, in every lane."""
        return self._folded(larger)

    def least_lane(self) -> Val:
        """The smallest lane, in every lane."""
        return self._folded(smaller)

    def as_bits(self) -> Val:
        """A mask as an integer, with its first lane in the lowest bit."""
        packed = self.out.compute("i64", 0, f"bitcast {self} to i{self.lanes}")
        return self.out.compute("i64", 0, f"zext i{self.lanes} {packed.ref} to i64")

    def lowest_bit(self) -> Val:
        """The position of the lowest bit that is set, in an integer that is not 0."""
        return self.out.intrinsic("cttz", "i64", 0, self, literal(self.out, 1, "i1"))

    def summed(self) -> Val:
        return self._folded(Val.__add__).lane(0)

    def _folded(self, join: Callable[[Val, Val], Val]) -> Val:
        value, step = self, self.lanes // 2
        while step:
            order = ", ".join(f"i32 {lane ^ step}" for lane in range(self.lanes))
            shuffle = f"shufflevector {value}, {self.type} poison, <{self.lanes} x i32> <{order}>"
            value = join(value, self.out.compute(self.kind, self.lanes, shuffle))
            step //= 2
        return value


Operand = Val | float


def select(mask: Val, chosen: Operand, otherwise: Operand) -> Val:
    """`chosen` where the mask is set. Two plain numbers are taken as floats."""
    known = [value for value in (chosen, otherwise) if isinstance(value, Val)]
    lanes = max(value.lanes for value in (mask, *known))
    model = literal(mask.out, 0, known[0].kind if known else "double", lanes)
    instruction = f"select {mask}, {model.like(chosen)}, {model.like(otherwise)}"
    return mask.out.compute(model.kind, lanes, instruction)


def larger(a: Val, b: Operand) -> Val:
    """The maximum; `b` if either is NaN."""
    return select(a > b, a, b)


def smaller(a: Val, b: Operand) -> Val:
    """The minimum; `b` if either is NaN."""
    return select(a < b, a, b)


def gathered(scalars: list[Val]) -> Val:
    """A vector with one of the scalars in each lane."""
    out, kind = scalars[0].out, scalars[0].kind
    vector = Val(out, kind, len(scalars), "poison")
    for lane, scalar in enumerate(scalars):
        vector = out.compute(kind, len(scalars), f"insertelement {vector}, {scalar}, i32 {lane}")
    return vector
