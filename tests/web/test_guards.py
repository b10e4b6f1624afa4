"""What the server refuses, and what it survives. Each test talks only to its own server."""

import io
import json
import subprocess
import sys
import time
import zipfile
from http.client import HTTPConnection
from urllib.parse import quote

import pytest

from zancudo.web import routes

PLACES = "id,name,population,lat,lon\n1,<img src=x>,9000,-5,-80\n2,Bree,8000,-5.2,-80.1\n"
CASES = "place,date,cases\n" + "".join(f"{p},2024-01-{d},3\n" for p in (1, 2) for d in (13, 20, 27))


@pytest.fixture
def ask(served):
    def call(method, path, body=None, *, token=True, **headers):
        connection = HTTPConnection("127.0.0.1", served.server.port, timeout=60)
        if isinstance(body, dict):
            body, headers = json.dumps(body), headers | {"Content-Type": "application/json"}
        query = f"{'&' if '?' in path else '?'}token={served.token}" * token
        connection.request(method, path + query, body, headers)
        response = connection.getresponse()
        response.text = response.read().decode(errors="replace")
        connection.close()
        return response

    assert call("POST", "/regions", {"name": "r"}).status == 200
    return call


def finished(ask, base="/regions/r"):
    while (status := json.loads(ask("GET", f"{base}/job").text))["state"] == "running":
        time.sleep(0.1)
    return status


def give(ask, role, name, content):
    stored = json.loads(ask("PUT", f"/regions/r/uploads?name={quote(name)}", content).text)
    ask("POST", "/regions/r/files", {"role": role, "uploads": [stored["upload"]]})
    return finished(ask)


def test_the_command_prints_a_loopback_link_with_a_token(tmp_path):
    command = [sys.executable, "-m", "zancudo", "serve", str(tmp_path), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        link = process.stdout.readline().strip()
        process.terminate()
    assert link.startswith("http://127.0.0.1:")
    assert len(link.partition("/?token=")[2]) >= 32


def test_it_listens_on_loopback_only(served):
    assert served.server.socket.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize("path", ["/", "/static/app.css", "/plotly.js", "/regions/r", "/nowhere"])
def test_every_page_needs_the_token_or_its_cookie(ask, path):
    cookie = ask("GET", "/").getheader("Set-Cookie")
    assert "HttpOnly" in cookie
    assert "SameSite=Strict" in cookie
    own = cookie.partition(";")[0]
    assert ask("GET", path, token=False).status == 403
    assert ask("GET", f"{path}?token=%C3%B1", token=False, Cookie=own[:-2]).status == 403
    assert ask("GET", path, token=False, Cookie=own).status != 403
    assert (
        ask("GET", path, token=False, Cookie=own, **{"Sec-Fetch-Site": "same-site"}).status == 403
    )


@pytest.mark.parametrize(
    "headers",
    [{"Host": "example.invalid"}, {"Origin": "http://example.invalid"}, {"Origin": "null"}],
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(ask, headers, tmp_path):
    assert ask("POST", "/regions", {"name": "other"}, **headers).status == 403
    assert not (tmp_path / "home/other").exists()


def test_no_url_reaches_an_upload_or_leaves_the_results(ask, tmp_path):
    (tmp_path / "secret.txt").write_text("secret", "utf-8")
    ask("PUT", "/regions/r/uploads?name=list.csv", "secret")
    (tmp_path / "home/r/fit").mkdir()
    (tmp_path / "home/r/fit/fit.json").write_text("{}", "utf-8")
    paths = ["uploads/001/list.csv", "fit/../uploads/001/list.csv", "fit/..%2f..%2f..%2fsecret.txt"]
    if sys.platform != "win32":
        (tmp_path / "home/r/fit/link.txt").symlink_to(tmp_path / "secret.txt")
        paths.append("fit/link.txt")
    urls = [f"/regions/r/results/{path}" for path in paths]
    for url in [*urls, "/regions/../results/fit/fit.json", "/static/../server.py"]:
        assert ask("GET", url).status == 404
    assert "sandbox" in ask("GET", "/regions/r/results/fit/fit.json").getheader(
        "Content-Security-Policy"
    )


def test_no_name_or_setting_leaves_the_folder(ask, tmp_path):
    for name in ("../up", "a/b", "a\\b", ".", "_catalogue", "nul", ""):
        assert ask("POST", "/regions", {"name": name}).status == 400
    for name in ("../../../out.csv", "..\\..\\out.csv", "C:*#?.csv"):
        assert ask("PUT", f"/regions/r/uploads?name={quote(name)}", "a").status == 200
    assert ask("PUT", "/regions/r/uploads?name=scenario.toml", "a").status == 400
    assert ask("POST", "/regions/r/files", {"role": "cases", "uploads": ["../x.csv"]}).status == 400
    for key in ("file", "systems"):
        answer = {"table": "cases", "key": key, "value": "../x.csv"}
        assert ask("POST", "/regions/r/answers", answer).status == 400
    files = {p.relative_to(tmp_path / "home/r").as_posix() for p in tmp_path.rglob("*.*")}
    uploads = {"uploads/001/out.csv", "uploads/002/out.csv", "uploads/003/C____.csv"}
    assert files == {"region.json", *uploads}


def test_an_upload_past_the_limit_leaves_nothing(ask, tmp_path, monkeypatch):
    monkeypatch.setattr(routes, "MAX_UPLOAD_BYTES", 100)
    assert ask("PUT", "/regions/r/uploads?name=a.csv", "a" * 101).status == 413
    assert not list(tmp_path.rglob("*.csv"))


def test_archives_stay_packed_names_stay_text_and_earlier_files_stay(ask, tmp_path):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packing:
        packing.writestr("sub/cases.csv", CASES)
        packing.writestr("../../../escaped.csv", CASES)
    give(ask, "places", "places.csv", PLACES)
    give(ask, "cases", "cases.zip", archive.getvalue())
    page = ask("GET", "/regions/r").text
    assert "18 cases in 2 places" in page
    assert "<img" not in page
    assert not list(tmp_path.rglob("escaped.csv"))
    scenario = (tmp_path / "home/r/scenario.toml").read_bytes()
    give(ask, "cases", "cases.zip", b"not a table")
    assert (tmp_path / "home/r/scenario.toml").read_bytes() == scenario
    assert (tmp_path / "home/r/uploads/002/cases.zip").read_bytes() == archive.getvalue()
    assert ask("POST", "/regions/r/job", {"kind": "bulletin"}).status == 400


@pytest.mark.parametrize("state", ["cancelled", "killed"])
def test_a_job_that_is_stopped_leaves_the_server_whole(ask, served, state):
    base, task = "/catalogue/peru", {"kind": "plan", "choice": {"budget": 9}}
    assert ask("POST", f"{base}/job", task).status == 200
    assert "Another job" in ask("POST", f"{base}/job", task).text
    if state == "killed":
        next(iter(served.jobs.values())).process.kill()
    else:
        ask("DELETE", f"{base}/job")
    assert finished(ask, base)["state"] == state
    assert "report.html" not in ask("GET", f"{base}/what-if").text
