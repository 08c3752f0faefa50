import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="needs Playwright")
    with api.sync_playwright() as playwright:
        names = ("chromium", "chromium-browser", playwright.chromium.executable_path)
        if (program := next(filter(None, map(shutil.which, names)), None)) is None:
            pytest.skip("needs Chromium: put it on PATH, or run `playwright install chromium`")
        opened = playwright.chromium.launch(executable_path=program)
        yield opened
        opened.close()
