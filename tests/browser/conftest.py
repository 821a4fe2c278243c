"""A browser, its pages, and servers for them to visit."""

import os
import re
import signal
import socket
import subprocess
import time
import urllib.request
from collections import Counter
from contextlib import suppress

import pytest
from playwright.sync_api import Error, expect, sync_playwright

from tests.browser.helpers import TIMEOUT
from tests.browser.relay import Relay

ELSEWHERE = re.compile(r"https?://(?!(127\.0\.0\.1|localhost|\[::1\])[:/])")

expect.set_options(timeout=TIMEOUT * 1000)


def pytest_collection_modifyitems(items):
    """Move the files with browser tests to the end: Playwright holds the main thread's event loop from then on.

    Of those the largest go first, so that parallel processes end at about the same time.
    """
    counts = Counter(item.path for item in items if "browser" in getattr(item, "fixturenames", ()))
    items.sort(key=lambda item: (item.path in counts, -counts[item.path]))


class Server:
    """A Streamlit server on a free loopback port. `{port}` in the command stands for that port."""

    def __init__(self, command, env, cwd, log):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self.command = [str(word).replace("{port}", str(self.port)) for word in command]
        self.env = os.environ | {name: str(value) for name, value in (env or {}).items()}
        self.cwd = cwd
        self.log = log
        self.process = None

    def restart(self):
        """Start on the same port, killing the server first if it still runs."""
        self.kill()
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command,
                env=self.env,
                cwd=self.cwd,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        deadline = time.monotonic() + 2 * TIMEOUT
        while not self._healthy():
            if self.process.poll() is not None or time.monotonic() > deadline:
                pytest.fail(f"{self.command} did not come up:\n{self.log.read_text(errors='replace')}")
            time.sleep(0.05)

    def kill(self):
        """End the server and its children at once, with no chance to tidy up."""
        if self.process is None or self.process.poll() is not None:
            return
        if os.name == "posix":
            os.killpg(self.process.pid, signal.SIGKILL)
        else:
            self.process.kill()
        self.process.wait()

    def _healthy(self):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(f"{self.url}/_stcore/health", timeout=5):
                return True
        except OSError:
            return False


def _serving(tmp_path_factory):
    servers = []

    def start(command, *, env=None, cwd=None):
        servers.append(Server(command, env, cwd, tmp_path_factory.mktemp("server") / "server.log"))
        servers[-1].restart()
        return servers[-1]

    yield start
    for server in servers:
        server.kill()


@pytest.fixture
def serve(tmp_path_factory):
    """`serve(command, env=, cwd=)` starts a `Server` that ends with the test. `env` adds to the environment."""
    yield from _serving(tmp_path_factory)


@pytest.fixture(scope="module")
def serve_module(tmp_path_factory):
    """Like `serve`, for a server that the tests of one module share."""
    yield from _serving(tmp_path_factory)


@pytest.fixture
def delayed():
    """`delayed(server)` is that server behind a `Relay` of 150 ms each way, to visit in its place."""
    relays = []

    def start(server, delay=0.15):
        relays.append(Relay(server, delay))
        return relays[-1]

    yield start
    for relay in relays:
        relay.close()


@pytest.fixture(scope="session")
def browser(chromium_path):
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=chromium_path)
        yield chromium
        chromium.close()


@pytest.fixture
def new_page(browser):
    """`new_page(**context_options)` is a new visitor.

    An uncaught JavaScript error in any tab fails the test. So does a request to another machine, which is not sent.
    """
    contexts, errors = [], []

    def refuse(route):
        errors.append(f"A request would have left the machine: {route.request.url}")
        route.abort()

    def check_icon(page):
        """The browser fetches a tab's icon by itself, unseen by any route."""
        for address in page.eval_on_selector_all("link[rel*=icon]", "links => links.map(link => link.href)"):
            if ELSEWHERE.match(address):
                errors.append(f"The tab's icon is on another machine: {address}")

    def open_page(**options):
        context = browser.new_context(**{"viewport": {"width": 1366, "height": 850}} | options)
        context.set_default_timeout(TIMEOUT * 1000)
        context.on("weberror", lambda event: errors.append(event.error.stack or event.error.message))
        context.route(ELSEWHERE, refuse)
        contexts.append(context)
        return context.new_page()

    yield open_page
    for context in contexts:
        for tab in context.pages:
            with suppress(Error):  # a tab that is just loading
                check_icon(tab)
        context.close()
    assert not errors, "\n".join(errors)


@pytest.fixture
def page(new_page):
    return new_page()
