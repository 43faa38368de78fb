"""One HTML page with no script and no other file. All text passes through `html_text`."""

import os
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from simvrt.cautions import Cause, Caution, as_caution
from simvrt.display import charts
from simvrt.display.charts import Chart
from simvrt.display.table import Table, html_text
from simvrt.display.writing import replacing
from simvrt.errors import counted

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2329; max-width: 76rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.7rem; margin-bottom: 0 } h1 + p { color: #59636e; margin-top: 0.2rem }
h2 { font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 1px solid #d5dae0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap;
  font-size: 0.9rem }
th, td { padding: 0.25rem 0.7rem; vertical-align: top } th { border-bottom: 1px solid #59636e }
tbody tr:nth-child(even) { background: #f4f6f8 } small { color: #59636e }
pre { background: #f4f6f8; padding: 0.8rem; white-space: pre-wrap; font-size: 0.85rem }
summary { cursor: pointer; color: #0072b2 } details { margin: 0.8rem 0 }
.warning { border-left: 4px solid #d55e00; background: #fdf3ec; padding: 0.5rem 0.8rem }
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 23rem), 1fr));
  gap: 0.8rem; margin: 0.8rem 0 }
.legend { display: flex; flex-wrap: wrap; gap: 0 1rem; font-size: 0.85rem }
.legend i { display: inline-block; width: 1.2rem; height: 4px; margin: 0 0.3rem 3px 0 }
"""
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_IN_SIGHT = 6  # charts of a section: two or three rows of them
_LABEL = 120  # characters, of the names of the folded charts
# With these the figures themselves may be wrong. The rest concern a figure's name or its interval.
_GRAVE = {cause for cause in Cause if cause <= Cause.BIAS} - {Cause.MEANING}


class Page:
    """It gathers the warnings of its tables in one section, and points to any grave ones on top."""

    def __init__(self, title: str, subtitle: str) -> None:
        self._title = title
        self._top = f"<h1>{html_text(title)}</h1><p>{html_text(subtitle)}</p>"
        self._parts: list[str] = []
        self._warnings: dict[str, Caution] = {}

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{html_text(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{html_text(text)}</p>")

    def remark(self, text: str) -> None:
        self._parts.append(f"<p><small>{html_text(text)}</small></p>")

    def notes(self, texts: Iterable[str]) -> None:
        """The warnings among them are kept for `warnings_here`."""
        for text in texts:
            if text.startswith("Warning"):
                self._warnings.setdefault(text, as_caution(text))
            else:
                self.remark(text)

    def table(self, table: Table) -> None:
        self._parts.append(replace(table, notes=[]).html())
        self.notes(table.notes)

    def code(self, text: str) -> None:
        lines = "\n".join(map(html_text, text.split("\n")))
        self._parts.append(f"<pre>{lines}</pre>")

    def charts(self, drawn: Sequence[Chart], in_sight: int = _IN_SIGHT) -> None:
        """The first few, and the rest folded."""
        shown, rest = drawn[:in_sight], drawn[in_sight:]
        if shown:
            self._parts.append(f'<div class="charts">{"".join(each.html for each in shown)}</div>')
        if rest:
            names = textwrap.shorten(
                ", ".join(each.title for each in rest), _LABEL, placeholder=" …"
            )
            with self.folded(f"{len(rest)} more: {names}"):
                self.charts(rest, len(rest))

    def legend(self, colours: Mapping[str, str], faint: str = "") -> None:
        keys = [*colours.items(), *([(faint, charts.FAINT)] if faint else [])]
        items = (
            f'<span><i style="background:{c}"></i>{html_text(name)}</span>' for name, c in keys
        )
        self._parts.append(f'<p class="legend">{"".join(items)}</p>')

    @contextmanager
    def folded(self, label: str) -> Iterator[None]:
        """What is added meanwhile opens at a click on the label."""
        self._parts.append(f"<details><summary>{html_text(label)}</summary>")
        yield
        self._parts.append("</details>")

    def warnings_here(self) -> None:
        """All that were given so far, the gravest first."""
        if self._warnings:
            self._parts.append('<h2 id="warnings">Warnings</h2>')
            self._parts += (f'<p class="warning">{html_text(x)}</p>' for x in self._in_order())

    def write(self, path: str | os.PathLike[str]) -> None:
        head = (
            '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
            f"<title>{html_text(self._title)}</title><style>{_STYLE}{charts.STYLE}</style>"
        )
        body = "\n".join([self._top, self._pointer(), *self._parts])
        page = f'<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>'
        with replacing(path) as draft:
            draft.write_text(f"<!doctype html>\n{page}\n", "utf-8")

    def _in_order(self) -> list[Caution]:
        return sorted(self._warnings.values(), key=lambda each: each.cause)

    def _pointer(self) -> str:
        grave = [each for each in self._in_order() if each.cause in _GRAVE]
        if not grave:
            return ""
        first = html_text(grave[0].partition(". ")[0].removesuffix("."))
        link = f'<a href="#warnings">Read {counted(len(self._warnings), "warning")}</a>'
        return f'<p class="warning">{first}. {link} before you rely on these figures.</p>'
