import threading
from typing import NamedTuple

import pytest
from werkzeug.serving import BaseWSGIServer

from zancudo.web.server import listen


class Served(NamedTuple):
    server: BaseWSGIServer
    link: str

    @property
    def token(self):
        return self.link.partition("=")[2]

    @property
    def jobs(self):
        return self.server.app.config["JOBS"].latest


@pytest.fixture
def served(tmp_path):
    """A server of the folder `home`, on a thread."""
    server, link = listen(tmp_path / "home", 0, "en")
    threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
    yield Served(server, link)
    for job in Served(server, link).jobs.values():
        job.process.kill()
    server.shutdown()
