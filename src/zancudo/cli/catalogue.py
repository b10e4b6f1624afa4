"""The command `zancudo list`."""

from __future__ import annotations

import shutil
import textwrap

from zancudo.cli.console import echo, language
from zancudo.messages import Message


def list_catalogue() -> None:
    from zancudo.files import catalog
    from zancudo.files.documents import Source
    from zancudo.report.language.translator import Translator

    sections = {
        "cli.scenarios": catalog.entries("scenario"),
        "cli.models": catalog.entries("model"),
    }
    tr = Translator(language())
    indent = 4 + max(len(name) for files in sections.values() for name in files)
    width = max(60, shutil.get_terminal_size((100, 24)).columns - 1)
    for title, files in sections.items():
        echo(Message(title))
        for name, path in files.items():
            about = tr.text(Source.read(path).document["about"])
            label = f"  {name}".ljust(indent)
            echo(textwrap.fill(about, width, initial_indent=label, subsequent_indent=" " * indent))
        echo()
    echo(Message("cli.catalogue_folder", folder=catalog.FOLDER))
