"""Use the pages as a reader does: with the mouse, the keys and what is on the screen."""

import io
import re

import numpy as np
from PIL import Image

NAMES = [
    "</script>",
    "${alert(1)}",
    "{{7*7}}",
    "{%",
    "<img src=x onerror=alert(1)>",
    "$x^$",
    "=1+1",
    'Świętokrzyskie "&amp;" <!-- \'',
    "أبو ظبي",
    "Łódź",
]
LEAFLET_MAP = "window[document.querySelector('.folium-map').id]"


def numbers_in(text):
    """Each number in a text, with half a unit of its last place."""
    found = []
    for figures, fraction, word in re.findall(r"(−?\d[\d,]*)(\.\d+)?( million)?", text):
        factor = 1e6 if word else 1
        value = float(figures.replace(",", "").replace("−", "-") + fraction)
        found.append((value * factor, 0.5 * factor / 10 ** len(fraction[1:])))
    return found


def shows(text, value, at=0):
    """Whether a number in the text is the value, correctly rounded."""
    shown, half = numbers_in(text)[at]
    if text.startswith(("under", "within")):
        return 0 < abs(value) < shown
    return abs(shown - value) <= half * 1.0001


class Visit:
    def __init__(self, page, path):
        self.page = page
        self.troubles = []
        self.page.set_default_timeout(20_000)
        self.page.route(lambda url: url != path.as_uri(), self._refuse)
        self.page.on("console", lambda message: self.troubles.append(message.text))
        self.page.on("pageerror", lambda error: self.troubles.append(error.stack))
        self.page.on("dialog", lambda dialog: (self.troubles.append("dialog"), dialog.dismiss()))
        self.page.goto(path.as_uri())
        if path.name == "map.html":
            self.settle()

    def _refuse(self, route):
        self.troubles.append(route.request.url)
        route.abort()

    def settle(self):
        self.page.wait_for_selector("body[aria-busy=false]", state="attached")

    def text(self, selector):
        self.page.wait_for_selector("body:not([aria-busy=true])", state="attached")
        return self.page.locator(selector).first.text_content()

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def choose(self, measure=None, level=None, day=None):
        if level:
            self.page.check(f"[name=level][value={level}]")
        if measure:
            self.page.select_option("#measure", measure)
        if day is not None:
            self.page.fill("#slider", str(day))
        self.settle()

    def pixel_of(self, lon, lat):
        """By Leaflet's own projection."""
        script = """([lon, lat]) => {
            const map = MAP, box = map.getContainer().getBoundingClientRect();
            lon += 360 * Math.round((map.getCenter().lng - lon) / 360);
            const {x, y} = map.latLngToContainerPoint([lat, lon]);
            return [x + box.x, y + box.y];
        }"""
        return self.page.evaluate(script.replace("MAP", LEAFLET_MAP), [float(lon), float(lat)])

    def hover(self, lon, lat):
        self.page.mouse.move(*self.pixel_of(lon, lat))
        value = self.text("#tip strong")
        assert self.page.is_visible("#tip")
        return value

    def click(self, lon, lat):
        self.page.mouse.click(*self.pixel_of(lon, lat))
        self.settle()

    def picture(self):
        """The screen, without the names and lines that lie over the values."""
        panes = ", ".join(f".leaflet-{name}-pane" for name in ("labels", "marks", "outline"))
        shot = self.page.screenshot(style=f"{panes}, #tip, .leaflet-control {{ opacity: 0 }}")
        return np.asarray(Image.open(io.BytesIO(shot)).convert("RGB"))
