"""The faults of layout that Chromium finds in a page."""

from pathlib import Path

LAYOUT_FAULTS = Path(__file__).with_name("report_layout.js").read_text()


def faults_in(browser, path):
    """Errors, requests and faults of layout, on a desktop, on a phone and on paper."""
    page, faults = browser.new_page(offline=True), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
    page.goto(path.as_uri())
    for media, width in (("screen", 1280), ("screen", 700), ("screen", 360), ("print", 672)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        faults += [f"{media} {width}: {fault}" for fault in page.evaluate(LAYOUT_FAULTS)]
    page.close()
    return faults
