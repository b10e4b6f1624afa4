import pytest


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page's HTML. The test fails if the page logs an error or asks for any other file."""
    faults, pages = [], []

    def open_page(html, **options):
        path = tmp_path / f"{len(pages)}.html"
        path.write_bytes(html.encode())
        page = browser.new_page(offline=True, **options)
        pages.append(page)
        page.on("pageerror", faults.append)
        page.on("console", lambda m: m.type == "error" and faults.append(m.text))
        page.on("request", lambda r: r.url != path.as_uri() and faults.append(r.url))
        page.goto(path.as_uri())
        assert not faults
        page.wait_for_selector("body.ready")
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not faults
