"""The command `zancudo serve`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from zancudo.cli.console import language, note
from zancudo.messages import Message


def serve(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="help.serve_folder")] = Path(),
    port: Annotated[int, Option(metavar="N", help="help.serve_port")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="help.serve_no_browser")] = False,
) -> None:
    import threading
    import webbrowser

    from zancudo.web.server import listen

    server, link = listen(folder, port, language())
    print(link, flush=True)
    note(Message("cli.serving", folder=folder.resolve()))
    if not no_browser:
        # A browser in the terminal would not return until the page had been served.
        threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()
    server.serve_forever()
