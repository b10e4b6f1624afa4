"""The folder that zancudo export writes."""

from __future__ import annotations

from pathlib import Path

from zancudo.files.output.folder import output_folder
from zancudo.files.sbml import sbml_text
from zancudo.scenario.scenario import Scenario

SBML_FILE = "model.xml"


def save_sbml(scenario: Scenario, folder: Path, force: bool) -> Path:
    with output_folder(folder, [SBML_FILE], force=force) as draft:
        (draft / SBML_FILE).write_bytes(sbml_text(scenario).encode())
    return folder / SBML_FILE
