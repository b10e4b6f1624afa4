"""Fixtures for every test."""

import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.pop("ZANCUDO_LANG", None)
settings.register_profile("quick", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """The folder of large data that is kept beside the checkout."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the large data in ../shared/data is absent")
    return folder


@pytest.fixture(scope="session")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if not program:
        refuse = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        refuse("there is no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-3d-apis"])
