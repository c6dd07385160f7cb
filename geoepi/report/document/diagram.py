"""A declared model as boxes and arrows, for templates/diagram.html."""

import textwrap
from dataclasses import dataclass

from geoepi.models.base import Box
from geoepi.report import wording

WIDTH, HEIGHT = 104, 62
_ACROSS, _DOWN, _MARGIN = 178, 92, 8


@dataclass(frozen=True)
class DrawnBox:
    x: float
    y: float
    name: str
    # Its title, and then its mean stay.
    lines: list[str]
    is_infectious: bool


@dataclass(frozen=True)
class Arrow:
    # An SVG path.
    path: str
    is_infection: bool
    label: str
    label_at: tuple[float, float]


@dataclass(frozen=True)
class Diagram:
    boxes: list[DrawnBox]
    arrows: list[Arrow]
    size: tuple[float, float]


def diagram_of(boxes: list[Box]) -> Diagram | None:
    """Each box stands to the right of all that lead to it, but for arrows that go back."""
    if not boxes:
        return None
    by_name = {box.measure.name: box for box in boxes}
    column = _columns(by_name)
    # An arrow that passes a column takes a row of its own there, so that it crosses no box.
    rows: dict[int, list[object]] = {at: [] for at in range(max(column.values()) + 1)}
    for name in sorted(by_name, key=column.__getitem__):
        rows[column[name]].append(name)
    for name in sorted(by_name, key=column.__getitem__, reverse=True):
        for target in _targets(by_name[name]):
            for passed in range(column[name] + 1, column[target]):
                rows[passed].append((name, target))

    def point(item: object, at: int) -> tuple[float, float]:
        above = rows[at][: rows[at].index(item)]
        down = sum(_DOWN if isinstance(each, str) else 22 for each in above)
        return _MARGIN + at * _ACROSS, _MARGIN + down + (HEIGHT / 2 if isinstance(item, str) else 0)

    bottom = max(point(items[-1], at)[1] + HEIGHT / 2 for at, items in rows.items())
    arrows = []
    for name, box in by_name.items():
        x, y = point(name, column[name])
        for target in _targets(box):
            end, between = point(target, column[target]), range(column[name] + 1, column[target])
            if column[target] > column[name]:
                way = [(x + WIDTH, y), *(point((name, target), at) for at in between), end]
                path, middle = _forward(way), ((x + WIDTH + way[1][0]) / 2, (y + way[1][1]) / 2)
            else:
                bottom += 16
                path = f"M{x + WIDTH} {y}h10V{bottom}H{end[0] + 14}V{end[1] + HEIGHT / 2}"
                middle = (x + end[0] + WIDTH) / 2, bottom
            infection = target == box.infected
            label = "infection" if infection else _share(box, target)
            arrows.append(Arrow(path, infection, label, middle))
    drawn = [_drawn(box, *point(name, column[name])) for name, box in by_name.items()]
    return Diagram(
        drawn, arrows, (len(rows) * _ACROSS - _ACROSS + WIDTH + 3 * _MARGIN, bottom + _MARGIN)
    )


def _targets(box: Box) -> list[str]:
    return [*dict.fromkeys([*filter(None, [box.infected]), *box.next])]


def _columns(boxes: dict[str, Box]) -> dict[str, int]:
    """The longest way to each box from the first, leaving out the arrows that close a loop."""
    finished: list[str] = []
    seen: set[str] = set()

    def visit(name: str) -> None:
        seen.add(name)
        for target in _targets(boxes[name]):
            if target not in seen:
                visit(target)
        finished.append(name)

    for name in boxes:
        if name not in seen:
            visit(name)
    order, column = finished[::-1], dict.fromkeys(boxes, 0)
    for at, name in enumerate(order):
        for target in set(_targets(boxes[name])) & set(order[at + 1 :]):
            column[target] = max(column[target], column[name] + 1)
    return column


def _forward(way: list[tuple[float, float]]) -> str:
    (x, y), path = way[0], "M{} {}".format(*way[0])
    for at, (next_x, next_y) in enumerate(way[1:], 2):
        half = (x + next_x) / 2
        path += f"C{half} {y} {half} {next_y} {next_x} {next_y}"
        x, y = next_x + WIDTH, next_y
        path += f"H{x}" if at < len(way) else ""
    return path


def _span(values: tuple[float, float], scale: float = 1) -> str:
    return "–".join(dict.fromkeys(wording.figure(scale * value, 3) for value in values))


def _share(box: Box, target: str) -> str:
    share = box.next[target]
    return f"{_span(share, 100)}%" if share else "the rest" * (len(box.next) > 1)


def _drawn(box: Box, x: float, y: float) -> DrawnBox:
    name, title = box.measure.name, box.measure.title
    lines = textwrap.wrap(title, 18, max_lines=2, placeholder="…") if title != name else []
    lines += [f"{_span(box.days)} {'day' if box.days == (1, 1) else 'days'}"] if box.days else []
    return DrawnBox(x, y - HEIGHT / 2, name, lines, box.is_infectious)
