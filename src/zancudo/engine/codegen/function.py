"""Memory and control flow for generated code.

The IR is written as text, which is many times quicker than building llvmlite's objects.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from zancudo.engine.codegen.values import IrType, Operand, Val, literal, type_name

ENTRY_POINT = "kernel"


@dataclass(frozen=True)
class Array:
    """Elements of one type at an address."""

    function: Function
    address: Val
    kind: IrType
    lanes: int

    def after(self, count: Val | int) -> Array:
        """The same array, starting `count` elements further on."""
        if isinstance(count, int) and count == 0:
            return self
        offset = count if isinstance(count, Val) else f"i64 {count}"
        step = f"getelementptr {type_name(self.kind, self.lanes)}, {self.address}, {offset}"
        return replace(self, address=self.function.compute("ptr", 0, step))

    def scalars(self) -> Array:
        return replace(self, lanes=0)

    def __getitem__(self, index: Val | int) -> Val:
        load = f"load {type_name(self.kind, self.lanes)}, {self.after(index).address}, align 4"
        return self.function.compute(self.kind, self.lanes, load)

    def __setitem__(self, index: Val | int, value: Operand) -> None:
        typed = literal(self.function, 0, self.kind, self.lanes).like(value)
        self.function.emit(f"store {typed}, {self.after(index).address}, align 4")

    def prefetch(self) -> None:
        """Asks for the first element ahead of its use. Any address is safe."""
        self.function.declare("void @llvm.prefetch.p0(ptr, i32, i32, i32)")
        self.function.emit(f"call void @llvm.prefetch.p0({self.address}, i32 0, i32 3, i32 1)")

    def load_atomic(self) -> Val:
        """The first element, as other threads have left it."""
        load = f"load atomic {self.kind}, {self.address} seq_cst, align 8"
        return self.function.compute(self.kind, 0, load)

    def update_atomic(self, operation: str, value: Operand) -> Val:
        """Changes the first element in one indivisible step, and gives its old value."""
        typed = literal(self.function, 0, self.kind).like(value)
        update = f"atomicrmw {operation} {self.address}, {typed} seq_cst"
        return self.function.compute(self.kind, 0, update)


class Variable:
    """A value that loops and branches can change."""

    def __init__(self, cell: Array) -> None:
        self._cell = cell

    @property
    def value(self) -> Val:
        return self._cell[0]

    @value.setter
    def value(self, new: Operand) -> None:
        self._cell[0] = new


class Function:
    """One function whose arguments are all addresses. `width` is the lanes in a vector."""

    def __init__(self, arguments: int, width: int) -> None:
        self.width = self.widest = width
        self.arguments = [Val(self, "ptr", 0, f"%a{index}") for index in range(arguments)]
        self._declarations: dict[str, None] = {}
        self._entry: list[str] = []
        self._lines: list[str] = []
        self._names = 0

    def module(self) -> str:
        header = f"define void @{ENTRY_POINT}({', '.join(map(str, self.arguments))}) #0 {{"
        # Without these, some processors split a wide vector in two.
        bits = 64 * self.widest
        attributes = f'nounwind "min-legal-vector-width"="{bits}" "prefer-vector-width"="{bits}"'
        footer = f"ret void\n}}\nattributes #0 = {{ {attributes} }}"
        return "\n".join([*self._declarations, header, *self._entry, *self._lines, footer])

    def emit(self, line: str) -> None:
        self._lines.append(line)

    def _fresh(self) -> str:
        self._names += 1
        return f"v{self._names}"

    def compute(self, kind: IrType, lanes: int, instruction: str) -> Val:
        name = f"%{self._fresh()}"
        self.emit(f"{name} = {instruction}")
        return Val(self, kind, lanes, name)

    def intrinsic(self, name: str, kind: IrType, lanes: int, *args: Val) -> Val:
        first = args[0]
        element = "f64" if first.kind == "double" else first.kind
        suffix = f"v{first.lanes}{element}" if first.lanes else element
        callee = f"{type_name(kind, lanes)} @llvm.{name}.{suffix}"
        self.declare(f"{callee}({', '.join(arg.type for arg in args)})")
        return self.compute(kind, lanes, f"call {callee}({', '.join(map(str, args))})")

    def declare(self, signature: str) -> None:
        self._declarations[f"declare {signature}"] = None

    def call(self, target: Val, *addresses: Val) -> None:
        self.emit(f"call void {target.ref}({', '.join(map(str, addresses))})")

    def vector(self, number: float) -> Val:
        return literal(self, number, "double", self.width)

    def integer(self, number: int) -> Val:
        return literal(self, number, "i64")

    def vectors(self, address: Val) -> Array:
        return Array(self, address, "double", self.width)

    def scalars(self, address: Val, kind: IrType = "double") -> Array:
        return Array(self, address, kind, 0)

    @contextmanager
    def on_entry(self) -> Iterator[None]:
        """Code that runs once, first, so that its values can be used anywhere."""
        body, self._lines = self._lines, self._entry
        yield
        self._lines = body

    def local(self, kind: IrType, lanes: int, count: int = 1) -> Array:
        """Room on the stack."""
        with self.on_entry():
            address = self.compute("ptr", 0, f"alloca [{count} x {type_name(kind, lanes)}]")
        return Array(self, address, kind, lanes)

    def by_address(self, value: Val) -> Val:
        cell = self.local(value.kind, value.lanes)
        cell[0] = value
        return cell.address

    def variable(self, initial: Operand) -> Variable:
        """A plain number makes a vector of floats."""
        start = initial if isinstance(initial, Val) else self.vector(initial)
        variable = Variable(self.local(start.kind, start.lanes))
        variable.value = start
        return variable

    def _branch(self, condition: Val, taken: str, otherwise: str, resume: str) -> None:
        self.emit(f"br {condition}, label %{taken}, label %{otherwise}\n{resume}:")

    @contextmanager
    def when(self, condition: Val) -> Iterator[None]:
        """Runs the block if any lane of the condition holds."""
        body, end = self._fresh(), self._fresh()
        self._branch(condition.any(), body, end, body)
        yield
        self.emit(f"br label %{end}\n{end}:")

    @contextmanager
    def repeat(self) -> Iterator[Callable[[Val], None]]:
        """A loop. It yields `go_on_if`, which leaves unless some lane of a condition holds."""
        top, end = self._fresh(), self._fresh()

        def go_on_if(condition: Val) -> None:
            rest = self._fresh()
            self._branch(condition.any(), rest, end, rest)

        self.emit(f"br label %{top}\n{top}:")
        yield go_on_if
        self.emit(f"br label %{top}\n{end}:")

    @contextmanager
    def loop(
        self, stop: Val | int, start: Val | int = 0, only_while: Callable[[], Val] | None = None
    ) -> Iterator[Val]:
        counter = self.variable(self.integer(0).like(start))
        with self.repeat() as go_on_if:
            index = counter.value
            go_on_if(index < stop)
            if only_while:
                go_on_if(only_while())
            yield index
            counter.value = index + 1
