"""Keeps everyone out but the browser that opened the printed link."""

from __future__ import annotations

import hmac

from flask import Flask, Response, abort, g, request

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; connect-src 'self'; "
    "img-src 'self' data: blob:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
REPORT_POLICY = "sandbox allow-scripts allow-modals allow-downloads; frame-ancestors 'none'"
"""A report has scripts of its own, so it is given an origin that can reach nothing here."""


def guard(app: Flask, token: str) -> None:
    """Refuse each request that has a foreign Host or Origin, or lacks the token and its cookie."""

    def matches(given: str | None) -> bool:
        return hmac.compare_digest((given or "").encode(errors="replace"), token.encode())

    def cookie() -> str:
        # Browsers share cookies between ports, so two servers need two names.
        return f"zancudo-{request.environ['SERVER_PORT']}"

    @app.before_request
    def admit() -> None:
        port, headers = request.environ["SERVER_PORT"], request.headers
        host = headers.get("Host")
        if host not in (f"127.0.0.1:{port}", f"localhost:{port}"):
            abort(403)
        if headers.get("Origin") not in (None, f"http://{host}"):
            abort(403)
        g.has_token = matches(request.args.get("token"))
        # A page on another local port counts as the same site, and would be sent the cookie.
        ours = headers.get("Sec-Fetch-Site") in (None, "none", "same-origin")
        if not (g.has_token or (ours and matches(request.cookies.get(cookie())))):
            abort(403)

    @app.after_request
    def protect(response: Response) -> Response:
        if g.get("has_token"):
            response.set_cookie(cookie(), token, httponly=True, samesite="Strict")
        response.headers.setdefault("Content-Security-Policy", _POLICY)
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["Cache-Control"] = "no-store"
        return response
