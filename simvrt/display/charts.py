"""The small charts of an HTML page, as inline SVG.

A page may have hundreds. Drawn here they take a millisecond each, follow the width of the screen,
and keep their labels as text. Places are in percent, so that shapes stretch and letters do not.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from simvrt.arrays import Floats, Ints, Mask
from simvrt.display.axes import BLUE, GREEN, GREY, ORANGE, RED
from simvrt.display.scales import Scale, as_label, time_ticks
from simvrt.display.table import html_text

# Okabe and Ito's, and then three more that stand apart from them.
COLOURS = BLUE, ORANGE, GREEN, RED, "#CC79A7", "#56B4E9", "#882255", "#999933", "#7B61FF", "#222222"
FAINT = "#c4c9cf"
# With long labels, a row's picture goes below its texts, and keeps its width.
_STACKED = """{ grid-template-columns: minmax(0, 1fr) auto; grid-auto-flow: dense; line-height: 1.2;
  --picture: 1 / -1; --below: 0.45rem }"""
_SHORT, _LONG = 18, 32  # characters of a row's texts, that leave it room on a phone and on a desk
_LAYOUT = """
figure { margin: 0; padding: 0.6rem 0.9rem; border: 1px solid #d5dae0; border-radius: 6px;
  font-size: 0.8rem; break-inside: avoid }
figure h3 { font-size: 0.95rem; margin: 0 0 0.4rem } figcaption { margin-top: 0.4rem }
figure svg { display: block; width: 100%; height: 1.3rem; overflow: visible }
figure path { vector-effect: non-scaling-stroke } figure text { fill: #59636e; font-size: 0.7rem }
.rows { display: grid; grid-template-columns: fit-content(40%) minmax(0, 1fr) auto;
  column-gap: 0.7rem; align-items: center }
.rows span:nth-child(3n) { text-align: right; white-space: nowrap }
.rows .tall { height: 7rem } .rows .short { height: 1.7rem; margin-top: 2px }
.course { padding: 0.4rem 0.8rem 0 2.4rem } .course > svg:first-child { height: 9rem }
.rows > svg { grid-column: var(--picture, auto); margin-bottom: var(--below, 0) }
"""
STYLE = f"{_LAYOUT}.long {_STACKED} @media (max-width: 30rem) {{ .medium {_STACKED} }}"
_STEPS = 4  # at most, between the labels of an axis


class Chart(NamedTuple):
    title: str
    html: str  # in which all names are escaped


class Interval(NamedTuple):
    label: str
    mean: float
    low: float
    high: float
    text: str


class Bins(NamedTuple):
    label: str
    shares: Floats
    text: str


class Curve(NamedTuple):
    """It has one value between each two edges. With no colour it is faint."""

    name: str
    edges: Floats
    values: Floats  # NaN leaves a gap
    colour: str | None
    margins: Floats | None = None  # of a band


def bars(title: str, rows: Sequence[Interval], caption: str = "", up_to: float = 0) -> Chart:
    """A bar from 0 to each mean, with its interval."""
    scale = Scale.around([up_to, *_ends(rows)])
    shapes = [
        _line(scale, 0, row.mean, f'stroke="{BLUE}" stroke-opacity=".35" stroke-width="14"')
        + _whisker(scale, row, "#1d2329")
        for row in rows
    ]
    return _figure(title, _intervals(scale, rows, shapes), caption)


def around_zero(title: str, rows: Sequence[Interval]) -> Chart:
    """Intervals, of which those that leave out 0 are blue."""
    scale = Scale.around(_ends(rows))
    zero = f'<rect x="{scale.place(0)}%" width="1" height="100%" fill="{GREY}"/>'
    shapes = [
        zero + _whisker(scale, row, GREY if row.low <= 0 <= row.high else BLUE) for row in rows
    ]
    return _figure(title, _intervals(scale, rows, shapes))


def histograms(
    title: str, edges: Floats, rows: Sequence[Bins], are_open: Mask, caption: str
) -> Chart:
    """One above another, on the same scales. The bins that `are_open` are grey."""
    across, up = Scale(edges[0], edges[-1]), Scale.around(row.shares.max() for row in rows)
    size, drawn = "tall" if len(rows) == 1 else "short", []
    for label, shares, text in rows:
        paths = [
            f'<path fill="{colour}" d="{_area(across, up, edges, 0 * shares, shares * which)}"/>'
            for colour, which in ((BLUE, ~are_open), (GREY, are_open))
        ]
        floor = f'<path d="M0 100H100" stroke="{FAINT}"/>'
        drawn.append((label, f'<svg class="{size}">{_stretched([floor, *paths])}</svg>', text))
    # No more steps than bins, or whole numbers would get labels in between.
    ticks = across.ticks(min(_STEPS + (len(rows) == 1), len(edges) - 1))
    return _figure(title, _rows(drawn, across, ticks), caption)


def curves(
    title: str, drawn: Sequence[Curve], scale_of: Sequence[Curve] = (), ticks: Floats | None = None
) -> Chart:
    """Steps against time. The `ticks` are taken from these edges, or else the longest curve's."""
    across = Scale(min(each.edges[0] for each in drawn), max(each.edges[-1] for each in drawn))
    up = Scale.around(x for each in scale_of or drawn for end in _band(each) for x in end.tolist())
    grid = "".join(
        f'<rect y="{100 - up.place(y):.4g}%" width="100%" height="1" fill="#e6e9ed"/>'
        f'<text x="-5" y="{100 - up.place(y):.4g}%" dy="4" text-anchor="end">{as_label(y)}</text>'
        for y in up.ticks(_STEPS + 1)
    )
    in_order = sorted(drawn, key=lambda each: each.colour is not None)  # the faint ones behind
    paths = _stretched(_steps(across, up, each) for each in in_order)
    longest = max((each.edges for each in drawn), key=np.ptp)
    axis = _axis(across, time_ticks(longest if ticks is None else ticks))
    return _figure(title, f'<div class="course"><svg>{grid}{paths}</svg>{axis}</div>')


def _figure(title: str, body: str, caption: str = "") -> Chart:
    heading = f"<h3>{html_text(title)}</h3>" if title else ""
    below = f"<figcaption>{html_text(caption)}</figcaption>" if caption else ""
    return Chart(title, f"<figure>{heading}{body}{below}</figure>")


def _ends(rows: Iterable[Interval]) -> list[float]:
    return [end for row in rows for end in (row.low, row.high)]


def _intervals(scale: Scale, rows: Sequence[Interval], shapes: Sequence[str]) -> str:
    pairs = zip(rows, shapes, strict=True)
    drawn = [(row.label, f"<svg>{shape}</svg>", row.text) for row, shape in pairs]
    return _rows(drawn, scale, scale.ticks(_STEPS))


def _rows(rows: Sequence[tuple[str, str, str]], scale: Scale, ticks: Iterable[float]) -> str:
    """Each is a label, a picture and a text."""
    width = max(len(label) for label, _, _ in rows) + max(len(text) for _, _, text in rows)
    kind = "long" if width > _LONG else "medium" if width > _SHORT else ""
    cells = "".join(
        f"<span>{html_text(label)}</span>{picture}<span>{html_text(text)}</span>"
        for label, picture, text in [*rows, ("", _axis(scale, ticks), "")]
    )
    return f'<div class="rows {kind}">{cells}</div>'


def _axis(scale: Scale, ticks: Iterable[float]) -> str:
    marks = "".join(
        f'<rect x="{scale.place(x)}%" width="1" height="4" fill="{GREY}"/>'
        f'<text x="{scale.place(x)}%" y="16" text-anchor="middle">{as_label(x)}</text>'
        for x in ticks
    )
    return f'<svg><rect width="100%" height="1" fill="{GREY}"/>{marks}</svg>'


def _line(scale: Scale, start: float, end: float, look: str) -> str:
    return f'<line x1="{scale.place(start)}%" x2="{scale.place(end)}%" y1="50%" y2="50%" {look}/>'


def _whisker(scale: Scale, row: Interval, colour: str) -> str:
    line = _line(scale, row.low, row.high, f'stroke="{colour}" stroke-width="2"')
    return f'{line}<circle cx="{scale.place(row.mean)}%" cy="50%" r="2.5" fill="{colour}"/>'


def _stretched(paths: Iterable[str]) -> str:
    return f'<svg viewBox="0 0 100 100" preserveAspectRatio="none">{"".join(paths)}</svg>'


def _band(curve: Curve) -> tuple[Floats, Floats]:
    """It stops at 0 if the curve is never negative."""
    margins = 0 if curve.margins is None else np.nan_to_num(curve.margins)
    floor = -math.inf if (curve.values < 0).any() else 0
    return np.maximum(curve.values - margins, floor), curve.values + margins


def _steps(across: Scale, up: Scale, curve: Curve) -> str:
    colour, band = curve.colour or FAINT, ""
    if curve.margins is not None:
        area = _area(across, up, curve.edges, *_band(curve))
        band = f'<path fill="{colour}" fill-opacity=".25" d="{area}"/>'
    line = "".join(
        f"M{across.place(curve.edges[run[0]]):g} {100 - up.place(curve.values[run[0]]):.4g}"
        + _along(across, up, curve.edges[run + 1], curve.values[run])
        for run in _unbroken(curve.values)
    )
    name = f"<title>{html_text(curve.name)}</title>" if curve.name else ""
    return f'{band}<path fill="none" stroke="{colour}" stroke-width="1.6" d="{line}">{name}</path>'


def _area(across: Scale, up: Scale, edges: Floats, lows: Floats, highs: Floats) -> str:
    """Along the highs, and back along the lows."""
    return "".join(
        f"M{across.place(edges[run[0]]):g} {100 - up.place(lows[run[0]]):.4g}"
        + _along(across, up, edges[run + 1], highs[run])
        + _along(across, up, edges[run[::-1]], lows[run[::-1]])
        for run in _unbroken(np.where(highs > lows, highs, np.nan))
    )


def _along(across: Scale, up: Scale, ends: Floats, values: Floats) -> str:
    """Up or down to each value, and then across to its end. Equal neighbours make one step."""
    steps = zip(map(up.place, values.tolist()), ends.tolist(), strict=True)
    last = ((y, list(alike)[-1][1]) for y, alike in groupby(steps, key=lambda step: step[0]))
    return "".join(f"V{100 - y:.4g}H{across.place(x):g}" for y, x in last)


def _unbroken(values: Floats) -> list[Ints]:
    """The places of each stretch of finite values."""
    places = np.flatnonzero(np.isfinite(values))
    return [run for run in np.split(places, np.flatnonzero(np.diff(places) > 1) + 1) if len(run)]
