"""The server: on the loopback address only, with a new token each time."""

from __future__ import annotations

import secrets
import socket
from pathlib import Path

from flask import Flask, Response, g, request
from jinja2 import StrictUndefined
from pydantic import ValidationError
from werkzeug.exceptions import HTTPException
from werkzeug.serving import BaseWSGIServer, WSGIRequestHandler, make_server

from zancudo.errors import ComputationError, InputError, Problem
from zancudo.files.tables.cells import os_reason
from zancudo.messages import Message, Option, languages
from zancudo.report.language.translator import Translator
from zancudo.web.guards import guard
from zancudo.web.jobs import Jobs
from zancudo.web.routes import pages
from zancudo.web.workspace import MAX_UPLOAD_BYTES, Workspace

_LOOPBACK = "127.0.0.1"
_MAX_JSON_BYTES = 2 * 10**6


class _Quiet(WSGIRequestHandler):
    def log(self, type: str, message: str, *args: object) -> None:
        """A request's line would show the token."""


def listen(folder: Path, port: int, language: str) -> tuple[BaseWSGIServer, str]:
    """A server that is ready to `serve_forever`, and the link that opens it. Port 0 is any."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        message = Message("output_folder.unwritable", reason=os_reason(error))
        raise InputError(Problem(message, file=str(folder))) from None
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except (OSError, OverflowError):
        raise InputError(Message("web.port_taken", port=str(port), option=Option("port"))) from None
    token = secrets.token_urlsafe(32)
    app = _application(Workspace(folder.resolve()), token, language)
    with listener:
        server = make_server(
            _LOOPBACK, port, app, threaded=True, request_handler=_Quiet, fd=listener.fileno()
        )
        return server, f"http://{_LOOPBACK}:{listener.getsockname()[1]}/?token={token}"


def _application(workspace: Workspace, token: str, language: str) -> Flask:
    app = Flask(__package__ or __name__)
    app.config.update(MAX_CONTENT_LENGTH=_MAX_JSON_BYTES, WORKSPACE=workspace, JOBS=Jobs())
    app.jinja_env.undefined = StrictUndefined

    @app.before_request
    def choose_language() -> None:
        wishes = request.args.get("lang"), request.cookies.get("zancudo-lang"), language
        g.tr = Translator(next(each for each in wishes if each and each in languages()))

    @app.after_request
    def remember_language(response: Response) -> Response:
        if "lang" in request.args:
            response.set_cookie("zancudo-lang", g.tr.language, 365 * 86400, samesite="Strict")
        return response

    def plain(text: str, status: int) -> Response:
        return Response(text, status, mimetype="text/plain")

    @app.errorhandler(InputError)
    @app.errorhandler(ComputationError)
    def explain(error: InputError | ComputationError) -> Response:
        return plain(g.tr.message(error), 400)

    @app.errorhandler(ValidationError)
    def refuse(_: ValidationError) -> Response:
        return plain(g.tr("web.bad_request"), 400)

    @app.errorhandler(OSError)
    def excuse(error: OSError) -> Response:
        return plain(g.tr.message(Message("web.not_saved", reason=os_reason(error))), 500)

    @app.errorhandler(HTTPException)
    def decline(error: HTTPException) -> Response:
        codes = {403: "web.forbidden", 404: "web.not_found", 413: "web.too_large"}
        code = codes.get(error.code or 0, "web.bad_request")
        return plain(g.tr(code, limit=MAX_UPLOAD_BYTES // 10**9), error.code or 400)

    guard(app, token)
    app.register_blueprint(pages)
    return app
