"""A browser, and the built book on a server of the tests' own."""

import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import sync_playwright


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep whatever needs the built book or a browser out of make quick."""
    for item in items:
        if {"html", "browser"} & set(getattr(item, "fixturenames", ())):
            item.add_marker("slow")


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="session")
def html(pytestconfig):
    folder = pytestconfig.rootpath / "_build" / "html"
    if not (folder / "index.html").exists():
        pytest.skip("The book has not been built. Run make book, or make test.")
    return folder


@pytest.fixture(scope="session")
def site(html):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=html)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    names = ["chromium", "chromium-browser", "google-chrome"]
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("Chromium is not on the PATH. On Debian: apt-get install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


@pytest.fixture
def tab(browser):
    """A page whose script errors and outside requests, which are blocked, go to `faults`."""
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.faults = []

    def block(route):
        page.faults.append(f"outside request: {route.request.url}")
        route.abort()

    page.route(lambda url: not url.startswith("http://127.0.0.1:"), block)
    page.on("pageerror", lambda error: page.faults.append(f"script error: {error}"))
    yield page
    page.close()
