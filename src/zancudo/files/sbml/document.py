"""The few kinds of SBML element that a scenario needs, on libSBML."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from zancudo.errors import ComputationError, import_extra
from zancudo.files.sbml.formulas import FUNCTIONS

_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


class SbmlDocument:
    """Methods that add an element take a wish for its id, and return the id that it got."""

    def __init__(self, name: str, notes: Iterable[str]) -> None:
        self._library = import_extra("libsbml", "sbml", "Writing SBML")
        self._document = self._library.SBMLDocument(3, 2)
        self._model = model = self._document.createModel()
        self._ids: dict[str, int] = dict.fromkeys(FUNCTIONS, 1)
        self._species: set[str] = set()
        self._named(model, "zancudo_scenario", name)
        if body := "".join(f"<p>{escape(_NOT_XML.sub('�', note))}</p>" for note in notes if note):
            model.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{body}</body>')
        day = model.createUnitDefinition()
        day.setId("day")
        unit = day.createUnit()
        unit.initDefaults()
        unit.setKind(self._library.UNIT_KIND_SECOND)
        unit.setMultiplier(86_400)
        model.setTimeUnits("day")
        model.setSubstanceUnits("item")
        model.setExtentUnits("item")
        for identifier, formula in FUNCTIONS.items():
            function = model.createFunctionDefinition()
            function.setId(identifier)
            function.setMath(self._math(formula))

    def text(self) -> str:
        return str(self._library.writeSBMLToString(self._document))

    def compartment(self, wish: str, name: str) -> str:
        compartment = self._model.createCompartment()
        compartment.setConstant(True)
        compartment.setSize(1)
        compartment.setUnits("dimensionless")
        return self._named(compartment, wish, name)

    def species(self, wish: str, name: str, compartment: str, amount: float) -> str:
        species = self._model.createSpecies()
        species.setCompartment(compartment)
        species.setInitialAmount(amount)
        species.setHasOnlySubstanceUnits(True)
        species.setBoundaryCondition(False)
        species.setConstant(False)
        self._species.add(identifier := self._named(species, wish, name))
        return identifier

    def parameter(self, wish: str, name: str, value: float, constant: bool) -> str:
        parameter = self._model.createParameter()
        parameter.setConstant(constant)
        parameter.setValue(value)
        return self._named(parameter, wish, name)

    def rule(self, wish: str, name: str, formula: str) -> str:
        parameter = self._model.createParameter()
        parameter.setConstant(False)
        rule = self._model.createAssignmentRule()
        rule.setVariable(identifier := self._named(parameter, wish, name))
        rule.setMath(self._math(formula))
        return identifier

    def reaction(self, wish: str, name: str, lose: list[str], gain: list[str], rate: str) -> None:
        reaction = self._model.createReaction()
        self._named(reaction, wish, name)
        reaction.setReversible(False)
        for side, create in ((lose, reaction.createReactant), (gain, reaction.createProduct)):
            for species in side:
                reference = create()
                reference.setSpecies(species)
                reference.setStoichiometry(1)
                reference.setConstant(True)
        for species in sorted(
            self._species.intersection(re.findall(r"\w+", rate)) - {*lose, *gain}
        ):
            reaction.createModifier().setSpecies(species)
        reaction.createKineticLaw().setMath(self._math(rate))

    def event(self, name: str, when: str, priority: int, new: Mapping[str, str]) -> None:
        """Of events at one time, the highest priority goes first, and the next sees its effect."""
        event = self._model.createEvent()
        self._named(event, f"event_{self._model.getNumEvents()}", name)
        event.setUseValuesFromTriggerTime(False)
        trigger = event.createTrigger()
        trigger.setInitialValue(False)
        trigger.setPersistent(True)
        trigger.setMath(self._math(when))
        event.createPriority().setMath(self._math(str(priority)))
        for variable, formula in new.items():
            assignment = event.createEventAssignment()
            assignment.setVariable(variable)
            assignment.setMath(self._math(formula))

    def _named(self, element: Any, wish: str, name: str) -> str:
        plain = re.sub(r"[^\w]", "", unicodedata.normalize("NFKD", wish), flags=re.ASCII)
        identifier = stem = plain if re.match("[A-Za-z]", plain) else f"x{plain}"
        while identifier in self._ids:
            self._ids[stem] += 1
            identifier = f"{stem}_n{self._ids[stem]}"
        self._ids[identifier] = 1
        element.setId(identifier)
        # libSBML passes on what looks like an entity, so "&lt;" would come back as "<".
        element.setName(_NOT_XML.sub("�", name).replace("&", "&amp;"))
        return identifier

    def _math(self, formula: str) -> Any:
        if (tree := self._library.parseL3Formula(formula)) is None:
            raise ComputationError(
                f"SBML cannot hold a formula: {self._library.getLastParseL3Error()}"
            )
        return tree
