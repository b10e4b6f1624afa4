"""zancudo list"""

from __future__ import annotations

import shutil
import textwrap

from zancudo.cli.console import echo


def list_catalogue() -> None:
    """Show the scenarios and models that come with zancudo."""
    from zancudo.files import catalog
    from zancudo.files.documents import Source

    sections = {"Scenarios": catalog.entries("scenario"), "Models": catalog.entries("model")}
    indent = 4 + max(len(name) for files in sections.values() for name in files)
    width = max(60, shutil.get_terminal_size((100, 24)).columns - 1)
    for title, files in sections.items():
        echo(f"{title}:")
        for name, path in files.items():
            about = Source.read(path).document["about"]
            label = f"  {name}".ljust(indent)
            echo(textwrap.fill(about, width, initial_indent=label, subsequent_indent=" " * indent))
        echo()
    echo(f"Their files, to copy and edit, are in {catalog.FOLDER}")
