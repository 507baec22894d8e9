"""How soon the web page answers, on the sheet example, as the browser itself measures it.

python bench/page.py [PICTURE]      (needs Chromium)
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "app"))
from browser import browsing, choose, fitted, press, ready, served

# From a key to the moment at which a plot has been drawn anew.
_TIMER = """selector => {
    window.taken = null;
    const options = {once: true, capture: true};
    addEventListener("keydown", event => {
        const plot = document.querySelector(selector);
        plot.once("plotly_afterplot", () => window.taken = performance.now() - event.timeStamp);
    }, options);
}"""


def milliseconds(page: Any, control: Any, key: str, plot: str, count: int) -> str:
    times = []
    for _ in range(count):
        page.evaluate(_TIMER, plot)
        control.press(key)
        times.append(page.wait_for_function("window.taken").json_value())
        page.wait_for_timeout(400)
    return f"median {np.median(times):.0f} ms, longest {max(times):.0f} ms"


def main(picture: str | None) -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        served(Path(folder, "My plots")) as address,
        browsing(1366, 768) as context,
    ):
        page = context.new_page()
        page.goto(address)
        choose(ready(page), "Example", "A simulated field sheet")
        page.wait_for_url("**/table?*")
        ready(page).get_by_text("Soil", exact=True).click()
        press(page, "Fit")
        fitted(page).wait_for_timeout(1000)
        if picture:
            page.screenshot(path=picture)
        slider, fit = (
            page.get_by_role("slider", name="Try ks"),
            page.get_by_role("checkbox", name="Fit l"),
        )
        print("A slider redraws in:", milliseconds(page, slider, "ArrowRight", ".series", 20))
        print("A refit is drawn in:", milliseconds(page, fit, "Space", ".residuals", 10))


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else None)
