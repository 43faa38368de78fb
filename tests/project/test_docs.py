"""The manual's code and the notebooks must run."""

import os
import re
import runpy
import shlex
import tempfile
from pathlib import Path

import matplotlib
import pytest
from click.testing import CliRunner

from simvrt.cli import commands

matplotlib.use("Agg")

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def code_of(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


@pytest.mark.parametrize("page", list(filter(code_of, PAGES)), ids=lambda page: page.name)
@pytest.mark.docs
def test_the_code_of_a_page_runs_and_prints(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code_of(page), {"__name__": "page"})
    printed = capsys.readouterr().out
    assert printed
    if page.name == "README.md":  # but for the variance ratio, whose last digit rounding can move
        for line in printed.splitlines():
            assert line.partition("variance ratio")[0] in page.read_text("utf-8")


@pytest.mark.docs
def test_the_readme_shows_what_its_command_prints(monkeypatch):
    monkeypatch.chdir(ROOT)
    text = PAGES[0].read_text("utf-8")
    command = re.search(r"^simvrt (run .*)", text, re.MULTILINE)[1]
    printed = CliRunner().invoke(commands, command.split()).stdout
    for line in re.search(r"```text\n(.*?)```", text, re.DOTALL)[1].splitlines():
        assert line.partition("martingale")[0] in printed


def test_the_manuals_commands_are_well_formed():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    blocks = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    lines = re.findall(r"^simvrt (\w.*)", blocks, re.MULTILINE)
    assert len(lines) > 20
    for name, *words in (shlex.split(line, comments=True) for line in lines):
        commands.commands[name].make_context(name, words, **commands.context_settings)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        target = page.parent / (path or page.name)
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def execute(notebook, folder):
    """Jupyter picks its TCP ports before it binds them, and another test may take one meanwhile."""
    from nbclient import NotebookClient
    from traitlets.config import Config

    with tempfile.TemporaryDirectory() as sockets:  # a socket's path has to be short
        files = {"transport": "ipc", "ip": f"{sockets}/kernel"} if os.name == "posix" else {}
        config = Config({"KernelManager": files})
        resources = {"metadata": {"path": folder}}
        NotebookClient(notebook, timeout=600, resources=resources, config=config).execute()


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("notebooks/**/*.ipynb")), ids=lambda path: path.name
)
@pytest.mark.docs
def test_a_notebook_is_committed_with_outputs_and_runs(path, tmp_path, monkeypatch):
    import nbformat  # here, so that `make test` does not pay for it

    def pictures(notebook):
        outputs = (each for cell in notebook.cells for each in cell.get("outputs", []))
        return sum("image/png" in each.get("data", {}) for each in outputs)

    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    committed = pictures(notebook)
    for cell in notebook.cells:
        cell.source = cell.source.replace("quick=False", "quick=True")
    execute(notebook, tmp_path)
    assert pictures(notebook) == committed > 0


@pytest.mark.docs
def test_the_demo_prints_every_technique(capsys):
    main = runpy.run_path(ROOT / "examples/demo.py")["main"]
    main.__globals__["RUNS"] = 24
    main.__globals__["SYSTEMS"] = main.__globals__["SYSTEMS"][-1:]
    main()
    assert capsys.readouterr().out.count("±") == 10


@pytest.mark.docs
def test_the_emergency_department_answers_its_questions(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    file = ROOT / "examples/emergency_department.py"
    found = runpy.run_path(file, run_name="__main__")["found"]
    assert len(file.read_text("utf-8").splitlines()) < 60
    assert found.difference("quantile(wait, 0.9)", "midday", "today").high < 0
    assert "Warning" not in capsys.readouterr().out
    assert (tmp_path / "hours.png").exists()
