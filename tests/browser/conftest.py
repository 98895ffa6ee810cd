"""Real Chromium. A test fails on any console error, and on any request to another host."""

import threading

import pytest
from django.core.servers.basehttp import ThreadedWSGIServer, WSGIRequestHandler
from django.core.wsgi import get_wsgi_application
from playwright.sync_api import expect, sync_playwright

from tests.journeys.conftest import broker, deployment  # noqa: F401
from tests.services import program

PATIENCE_MS = 90_000  # only so that a broken test does not hang
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]
QUIET += ["--disable-features=PreloadTopChromeWebUI,WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIReloadButton"]
PASTE = """(cell, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text", text);
    cell.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
}"""


@pytest.fixture(scope="module")
def url():
    """A web server in this process, which serves each test's database in turn."""
    server = ThreadedWSGIServer(("127.0.0.1", 0), WSGIRequestHandler)
    server.set_app(get_wsgi_application())
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}"
    server.shutdown()
    server.server_close()


@pytest.fixture(scope="module")
def chromium():
    """Playwright runs an event loop in this thread, which Django would take for a reason to refuse queries."""
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")
        expect.set_options(timeout=PATIENCE_MS)
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=QUIET)
        yield browser
        browser.close()


class Person:
    """Someone with a browser of their own, who finds things by what they say."""

    def __init__(self, context, url, faults):
        self.url, self.page = url, context.new_page()
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.on("console", lambda line: line.type == "error" and faults.append(f"{self.page.url}: {line.text}"))
        self.page.on("pageerror", lambda error: faults.append(f"{self.page.url}: {error}"))
        self.page.on("dialog", lambda dialog: (faults.append(f"a script ran: {dialog.message}"), dialog.dismiss()))
        self.page.on("request", lambda sent: sent.url.startswith(url) or faults.append(f"asked for {sent.url}"))

    def open(self, path="/"):
        self.page.goto(self.url + path)
        return self

    def log_in(self, name, password):
        return self.open("/login/").fill({"Name": name, "Password": password}).press("Log in")

    def follow(self, *names):
        for name in names:
            with self.page.expect_navigation():
                self.page.get_by_role("link", name=name, exact=True).first.click()
        return self

    def press(self, name):
        with self.page.expect_navigation():
            self.click(name)
        return self

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        return self

    def fill(self, values):
        for label, value in values.items():
            choice = self.page.get_by_role("combobox", name=label, exact=True)
            field = self.page.get_by_label(label, exact=True).or_(choice).first
            if isinstance(value, bool):
                field.set_checked(value)
            elif field.evaluate("field => field.tagName") == "SELECT":
                field.select_option(value)
            else:
                field.fill(value)
        return self

    def choose(self, name, content):
        self.page.get_by_label("Files").set_input_files({"name": name, "mimeType": "text/csv", "buffer": content})
        return self

    def download(self, name):
        with self.page.expect_download() as started:
            self.page.get_by_role("link", name=name).first.click()
        return started.value.path().read_bytes()

    def sees(self, *texts):
        for text in texts:
            expect(self.page.locator("body")).to_contain_text(text, use_inner_text=True)
        assert self.page.locator("main img, main i").count() == 0, "a name has become markup"
        return self

    def row(self, text):
        return self.page.get_by_role("row").filter(has_text=text).first

    def sees_chart(self):
        """Something is drawn in a colour, which neither the axes nor the grid have."""
        self.page.locator(".chart canvas").first.wait_for()
        self.page.wait_for_function("""() => {
            const canvas = document.querySelector(".chart canvas");
            const pixels = canvas?.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data ?? [];
            return pixels.some((red, at) => at % 4 == 0 && pixels[at + 3] > 200 && pixels[at + 2] - red > 100);
        }""")
        return self


@pytest.fixture
def people(chromium):
    faults, contexts = [], []

    def arrive(url):
        contexts.append(chromium.new_context(viewport={"width": 1366, "height": 800}, timezone_id="America/Lima"))
        return Person(contexts[-1], url, faults)

    yield arrive
    for context in contexts:
        context.close()
    assert faults == []
