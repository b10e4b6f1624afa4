"""Expands a model written with strata into the flat model that is run and analysed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from zancudo.errors import InputError, Key, Problems, shorten
from zancudo.messages import Message
from zancudo.model.checks import MAX_EXPRESSIONS, PLACE_COORDINATES, check_name
from zancudo.model.expression import Expression
from zancudo.model.model import Flow, Model, Move
from zancudo.model.strata import (
    LABEL,
    Bindings,
    Expander,
    OffTheEndError,
    Strata,
    base_name,
    element_name,
    split_name,
)


def expanded(written: Model) -> Model:
    """The flat model, or an InputError with the faults of its strata and indices.

    The parameters of `written` are elements already, and its `strata` list their arrays.
    """
    problems = Problems()
    _check_strata(written.strata, problems)
    for name, over in written.strata.arrays.items():
        with problems.collecting("parameters", name):
            written.strata.shape(over)
    problems.raise_any()
    strata = _declared(written, problems)
    problems.raise_any()
    flat = _Expansion(written, strata, problems).model()
    problems.raise_any()
    return replace(flat, template=replace(written, strata=flat.strata)) if strata else written


def _check_strata(strata: Strata, problems: Problems) -> None:
    for stratum, labels in strata.labels.items():
        key = ("strata", stratum)
        check_name(stratum, problems, key, in_results=True)
        if stratum in PLACE_COORDINATES:
            problems.add(Message("model.result_name", name=stratum), *key)
        if not labels or len(set(labels)) < len(labels):
            problems.add(Message("strata.distinct"), *key)
        for label in labels:
            if not LABEL.fullmatch(label) or label in ("if", "for", "and", "or", stratum):
                problems.add(Message("strata.bad_label", label=shorten(label)), *key)


def _declared(written: Model, problems: Problems) -> Strata:
    """The strata, with the arrays of compartments and definitions added to the parameters'."""
    strata, arrays = written.strata, dict(written.strata.arrays)
    kinds = dict.fromkeys(map(base_name, written.parameters), "parameter")

    def declare(base: str, over: tuple[str, ...], kind: str, key: Key) -> None:
        # Two plain names that clash are left to the model's own checks.
        if base in kinds and (over or base in arrays):
            problems.add(Message(f"model.already_{kinds[base]}", name=base), *key)
        kinds[base] = kind
        if over:
            strata.shape(over)
            arrays[base] = over

    for species, members in written.populations.items():
        for base, over in map(split_name, members):
            with problems.collecting("populations", species):
                declare(base, over, "compartment", ("populations", species))
            if base in strata.labels:
                problems.add(Message("strata.name_taken", name=base), "populations", species)
    for table, kind, formulas in (
        ("derived", "derived", written.derived),
        ("links", "link", written.links),
    ):
        for name, formula in formulas.items():
            with problems.collecting(table, name, "each"):
                if "[" in name:
                    problems.add(Message("strata.indexed_definition", name=name), table, name)
                declare(name, tuple(strata.ranges(formula.each).values()), kind, (table, name))
    return Strata(strata.labels, arrays)


class _Expansion:
    def __init__(self, written: Model, strata: Strata, problems: Problems) -> None:
        self.written, self.strata, self.problems = written, strata, problems
        self.expand = Expander(strata)
        self.counted = Strata(strata.labels, self._counter_arrays())

    def model(self) -> Model:
        written, strata = self.written, self.strata
        infected: list[str] = []
        for name in written.infected:
            with self.problems.collecting("infected"):
                infected += strata.select(name)
        populations = {
            species: tuple(each for name in members for each in strata.elements(base_name(name)))
            for species, members in written.populations.items()
        }
        return replace(
            written,
            strata=Strata(strata.labels, {**strata.arrays, **self.counted.arrays}),
            populations=populations,
            infected=tuple(infected),
            derived=self._definitions("derived", written.derived),
            links=self._definitions("links", written.links),
            flows=tuple(self._all_flows()),
            moves=tuple(self._moves()),
        )

    def _bindings(self, clause: str, *key: str | int) -> list[Bindings]:
        with self.problems.collecting(*key, "each"):
            if found := list(self.strata.bind(clause)):
                return found
            raise InputError(Message("strata.never", text=shorten(clause)))
        return []

    def _definitions(self, table: str, formulas: Mapping[str, Expression]) -> dict[str, Expression]:
        found = {}
        for name, formula in formulas.items():
            with self.problems.collecting(table, name):
                for bindings in self._bindings(formula.each, table, name):
                    labels = (self.strata.labels[at.stratum][at.number] for at in bindings.values())
                    found[element_name(name, tuple(labels))] = self.expand(formula, bindings)
        return found

    def _counter_arrays(self) -> dict[str, tuple[str, ...]]:
        """The strata of each counter. Unnamed flows that disagree on them share one total."""
        found: dict[str, tuple[str, ...]] = {}
        taken = {*self.strata.arrays, *self.written.parameters, *self.written.derived}
        for index, flow in enumerate(self.written.flows):
            try:
                ranges = self.strata.ranges(flow.rate.each)
            except InputError:
                continue  # It is reported with the flow.
            with self.problems.collecting("flows", index, "name"):
                base, indices = split_name(self._counter(flow, ranges) or "")
                over = tuple(self._stratum_of(each, ranges) for each in indices)
                if (
                    base in self.strata.labels
                    or base in self.strata.arrays
                    or (over and base in taken)
                ):
                    raise InputError(Message("strata.name_taken", name=base))
                if found.setdefault(base, over) != over:
                    if flow.name:
                        raise InputError(Message("strata.counter_differs", name=base))
                    found[base] = ()
        return {base: over for base, over in found.items() if over}

    def _counter(self, flow: Flow, bound: Mapping[str, object]) -> str | None:
        """As written. An unnamed infection is counted by the bound names that index its target."""
        if flow.name or not flow.infection:
            return flow.name
        target, indices = split_name(flow.target or "")
        base = f"{base_name(flow.source or 'birth')}_to_{target}"
        return element_name(base, tuple(index for index in indices if index in bound))

    def _stratum_of(self, index: str, ranges: Mapping[str, str]) -> str:
        if index in ranges:
            return ranges[index]
        owners = [name for name, labels in self.strata.labels.items() if index in labels]
        if len(owners) != 1:
            raise InputError(Message("strata.counter_index", index=shorten(index)))
        return owners[0]

    def _all_flows(self) -> Iterator[Flow]:
        count = 0
        for index, flow in enumerate(self.written.flows):
            faults, before = len(self.problems.found), count
            for bindings in self._bindings(flow.rate.each, "flows", index):
                if flat := self._flow(flow, index, bindings):
                    count += 1
                    yield flat
                if len(self.problems.found) > faults:
                    break
                if count > MAX_EXPRESSIONS:
                    self.problems.add(Message("model.too_many_expressions", limit=MAX_EXPRESSIONS))
                    return
            if count == before and len(self.problems.found) == faults:
                self.problems.add(Message("strata.always_off_the_end"), "flows", index)

    def _flow(self, flow: Flow, index: int, bindings: Bindings) -> Flow | None:
        """None if an end of the flow is past the first or last label."""
        ends: dict[str, str | None] = {}
        for end, name in (("from", flow.source), ("to", flow.target)):
            with self.problems.collecting("flows", index, end):
                try:
                    ends[end] = name and self.strata.element(name, bindings)
                except OffTheEndError:
                    return None
        counter = self._counter(flow, bindings)
        if counter and base_name(counter) in self.counted.arrays:
            with self.problems.collecting("flows", index, "name"):
                counter = self.counted.element(counter, bindings)
        else:
            counter = counter and base_name(counter)
        rate = flow.rate
        with self.problems.collecting("flows", index, "rate"):
            rate = self.expand(rate, bindings)
        source, target = ends.get("from"), ends.get("to")
        return replace(flow, source=source, target=target, rate=rate, name=counter, written=index)

    def _moves(self) -> Iterator[Move]:
        for index, move in enumerate(self.written.moves):
            for bindings in self._bindings(move.along.each, "moves", index):
                names: list[str] = []
                with self.problems.collecting("moves", index, "compartments"):
                    names = [e for n in move.compartments for e in self.strata.select(n, bindings)]
                with self.problems.collecting("moves", index, "along"):
                    yield Move(tuple(names), self.expand(move.along, bindings), index)
