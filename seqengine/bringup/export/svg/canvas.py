"""SVG elements. All text is monospaced, so that its width is known without a font at hand."""

from collections.abc import Iterable
from itertools import groupby
from unicodedata import east_asian_width
from xml.etree import ElementTree

from seqengine.model.text import printable

INK, FAINT, GUIDE, PAPER = "#1f2328", "#59636e", "#c4cbd3", "#ffffff"
SIZE = 12

_FONTS = "ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', 'Liberation Mono', monospace"
_EM_PER_COLUMN = 0.61


def text_width(text: str, size: int = SIZE) -> float:
    return sum(2 if east_asian_width(char) in "WF" else 1 for char in text) * size * _EM_PER_COLUMN


def shortened(text: str, width: float, size: int = SIZE) -> str:
    text = printable(text)
    if text_width(text, size) <= width:
        return text
    text = text[: int(width / text_width(" ", size))]
    while text_width(text + "…", size) > width:
        text = text[:-1]
    return text + "…"


class Canvas:
    """An SVG drawing. It has its own background, so it reads the same on a dark page."""

    def __init__(self, title: str, width: int, height: int) -> None:
        size = {"width": str(width), "height": str(height), "viewBox": f"0 0 {width} {height}"}
        self._root = ElementTree.Element("svg", {"xmlns": "http://www.w3.org/2000/svg", **size, "font-family": _FONTS})
        self._add("title").text = title
        self._add("rect", width=width, height=height, rx=6, fill=PAPER)

    def text(self, x: float, y: float, text: str, anchor: str = "start", colour: str = INK, size: int = SIZE) -> None:
        """Draws one line of text. `y` is the middle of the line."""
        self._add("text", x=x, y=y + size * 0.35, text_anchor=anchor, fill=colour, font_size=size).text = text

    def line(self, points: Iterable[tuple[float, float]], colour: str, width: float = 1, dashes: str = "none") -> None:
        self._add(
            "polyline", points=_path(points), fill="none", stroke=colour, stroke_width=width, stroke_dasharray=dashes
        )

    def shape(self, points: Iterable[tuple[float, float]], fill: str, opacity: float = 1, edge: str = "none") -> None:
        self._add("polygon", points=_path(points), fill=fill, fill_opacity=opacity, stroke=edge)

    def finish(self) -> str:
        ElementTree.indent(self._root, "")
        return ElementTree.tostring(self._root, "unicode").encode("ascii", "xmlcharrefreplace").decode() + "\n"

    def _add(self, tag: str, **attributes: str | float) -> ElementTree.Element:
        spelled = {
            name.replace("_", "-"): value if isinstance(value, str) else f"{round(value, 1):g}"
            for name, value in attributes.items()
        }
        return ElementTree.SubElement(self._root, tag, spelled)


def _path(points: Iterable[tuple[float, float]]) -> str:
    return " ".join(point for point, _ in groupby(f"{round(x, 1):g},{round(y, 1):g}" for x, y in points))
