"""What counts as a change to a model, for a store and for workers."""

import importlib
import sys
from pathlib import Path

import pytest
from helpers import run

import simvrt as sv

HEAD = """
import argparse, collections, contextlib, dataclasses, enum, functools, itertools, logging, math
import scipy.interpolate
PARAMS = {}
"""

# Each defines y(), which the model returns. "@@" is 1, and then 22.
CHANGES = {
    "a wrapper": """
def scaled(f):
    @functools.wraps(f)
    def wrapper():
        return f() * @@
    return wrapper
@scaled
def y():
    return 1
""",
    "an import within": "def y():\n    from shop_parts import K\n    return K",
    "a module passed on": "import shop_parts\ndef y():\n    return (lambda m: m.K)(shop_parts)",
    "an alias": "f = math.sin if @@ > 1 else math.cos\ndef y():\n    return f(1)",
    "beside a counter": "g = {'k': @@}\ndef y():\n    g['served'] = 0\n    return g['k']",
    "named as a local": """
rates = [@@]
def other():
    rates = []
    rates.append(0)
def y():
    other()
    return rates[0]
""",
    "a slot's default": """
K = @@
@dataclasses.dataclass(slots=True)
class A:
    k: int = K
def y():
    return A().k
""",
    "a cached property": """
K = @@
class A:
    @functools.cached_property
    def k(self):
        return K
def y():
    return A().k
""",
    "an enum's method": """
class E(enum.Enum):
    A = 1
    def k(self):
        return @@
PARAMS = {"e": E.A}
def y(e):
    return e.k()
""",
    "a library's object": """
PARAMS = {"f": scipy.interpolate.CubicSpline([0, 1], [0, @@])}
def y(f):
    return float(f(1))
""",
    "a default factory": """
PARAMS = {"d": collections.defaultdict(lambda: @@)}
def y(d):
    return d[0]
""",
}
NO_CHANGES = {
    "an unread attribute": "class g:\n    k = 1\n    runs = @@\ndef y():\n    return g.k",
    "an unread argument": "a = argparse.Namespace(k=1, n=@@)\ndef y():\n    return a.k",
    "a counter": "class A:\n    n = @@\ndef y():\n    A.n += 1\n    return 1",
    "an iterator": "ids = itertools.count(@@)\ndef y():\n    next(ids)\n    return 1",
    "a logger": "log = logging.Logger('m', @@)\ndef y():\n    log.log(0, '')\n    return 1",
}
TAIL = "\ndef model(sim, **params):\n    return {'y': y(**params)}\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield
    forget()


def forget():
    for name in "shop_model", "shop_parts":
        sys.modules.pop(name, None)


def write(source, value):
    Path("shop_model.py").write_text((HEAD + source + TAIL).replace("@@", str(value)))
    Path("shop_parts.py").write_text(f"K = {value}")


def imported(source, value):
    write(source, value)
    forget()
    importlib.invalidate_caches()
    return importlib.import_module("shop_model")


def values(module, replications, **options):
    return run(module.model, replications, params=module.PARAMS, **options).frame()["y"].tolist()


@pytest.mark.parametrize("source", CHANGES.values(), ids=CHANGES)
def test_a_store_resumes_the_same_model_and_refuses_a_changed_one(source):
    values(imported(source, 1), 2, store="s.db")
    assert len(values(imported(source, 1), 3, store="s.db")) == 3
    with pytest.raises(sv.StoreError, match="differs"):
        values(imported(source, 22), 4, store="s.db")


@pytest.mark.parametrize("source", NO_CHANGES.values(), ids=NO_CHANGES)
def test_what_has_no_bearing_on_the_runs_may_change(source):
    values(imported(source, 1), 2, store="s.db")
    assert values(imported(source, 22), 4, store="s.db") == [1] * 4


def test_a_store_knows_the_code_that_ran_and_not_the_edited_file():
    source = "def y():\n    return @@"
    module = imported(source, 1)
    write(source, 22)
    assert values(module, 2, store="s.db") == [1, 1]
    with pytest.raises(sv.StoreError, match="source differs, in y"):
        values(imported(source, 22), 4, store="s.db")


def test_workers_run_the_model_as_it_is_now():
    module = imported("K = @@\ndef y():\n    import shop_parts\n    return K + shop_parts.K", 1)
    module.K = 100
    assert values(module, 4, workers=2) == [101] * 4
    Path("shop_parts.py").write_text("K = 22")
    importlib.reload(importlib.import_module("shop_parts"))
    assert values(module, 4, workers=2) == [122] * 4
