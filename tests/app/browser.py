"""The real page, served by the real command, in headless Chromium."""

import shutil
import subprocess
import sys
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@contextmanager
def served(folder):
    """Gives the address, with its token."""
    command = [sys.executable, "-m", "pyhydro", "app", folder, "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.terminate()


@contextmanager
def browsing(width=1366, height=800):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=["--no-sandbox"])
        yield browser.new_context(viewport={"width": width, "height": height})
        browser.close()


def ready(page):
    page.wait_for_function("window.did_handshake")
    return page


def press(page, name):
    button = page.get_by_role("button", name=name, exact=True).locator("visible=true")
    button.nth(1).wait_for(state="detached")  # that of a step which is closing
    button.click()


def choose(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=option).first.click()


def fitted(page):
    page.get_by_role("status").filter(has_text="Converged").wait_for()
    return page
