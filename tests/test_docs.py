"""The manual's code and the notebooks must run."""

import re
import runpy
from pathlib import Path

import matplotlib
import nbformat
import pytest
from nbclient import NotebookClient

matplotlib.use("Agg")

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def code_of(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


@pytest.mark.parametrize("page", list(filter(code_of, PAGES)), ids=lambda page: page.name)
def test_the_code_of_a_page_runs_and_prints(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code_of(page), {"__name__": "page"})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("notebooks/**/*.ipynb")), ids=lambda path: path.name
)
def test_a_notebook_is_committed_with_outputs_and_runs(path, tmp_path, monkeypatch):
    def pictures(notebook):
        outputs = (each for cell in notebook.cells for each in cell.get("outputs", []))
        return sum("image/png" in each.get("data", {}) for each in outputs)

    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    committed = pictures(notebook)
    for cell in notebook.cells:
        cell.source = cell.source.replace("quick=False", "quick=True")
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert pictures(notebook) == committed > 0


def test_the_demo_prints_every_technique(capsys):
    main = runpy.run_path(ROOT / "examples/demo.py")["main"]
    main.__globals__["RUNS"] = 24
    main.__globals__["SYSTEMS"] = main.__globals__["SYSTEMS"][-1:]
    main()
    assert capsys.readouterr().out.count("±") == 10
