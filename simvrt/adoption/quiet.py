"""Keeps what adopted code prints, logs and plots from showing, and from taking time."""

import builtins
import dis
import io
import logging
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, Self

import numpy as np

from simvrt.adoption.patches import Patches, do_nothing

_PLOTTING = frozenset({"matplotlib", "mpl_toolkits", "seaborn", "plotly", "bokeh", "altair"})
_OPERATORS = "add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "or", "and"


def is_for_plots(module: object) -> bool:
    return str(module).partition(".")[0] in _PLOTTING


def silence(patches: Patches) -> None:
    for name in "stdout", "stderr":
        patches.set(sys, name, _Muted(getattr(sys, name), patches.is_our_thread))
    patches.divert(builtins, "print", _print)
    patches.enter_context(warnings.catch_warnings(action="ignore"))
    patches.enter_context(np.errstate())
    patches.callback(logging.disable, logging.root.manager.disable)
    patches.callback(logging.root.setLevel, logging.root.level)
    logging.disable()
    patches.divert(logging.Logger, "addHandler", do_nothing)


def silence_pandas(patches: Patches, pandas: Any) -> None:
    """Its methods import matplotlib by themselves."""
    patches.set(pandas.plotting.PlotAccessor, "__call__", INERT)
    for kind, name in (pandas.DataFrame, "hist"), (pandas.DataFrame, "boxplot"):
        patches.set(kind, name, INERT)
    patches.set(pandas.Series, "hist", INERT)

    def set_option(original: Callable[..., None], *pairs: Any) -> None:
        for name in pairs[0] if len(pairs) == 1 else pairs[::2]:
            patches.callback(original, name, pandas.get_option(name))
        original(*pairs)

    patches.divert(pandas, "set_option", set_option)


def silence_pyplot(patches: Patches, pyplot: Any) -> None:
    """For the figures that a library makes on the code's behalf."""
    before = set(pyplot.get_fignums())
    patches.divert(pyplot, "show", do_nothing)
    patches.callback(lambda: [pyplot.close(e) for e in set(pyplot.get_fignums()) - before])


def _print(original: Callable[..., None], /, *given: Any, **named: Any) -> None:
    if named.get("file") is not None or type(sys.stdout) is not _Muted:  # the code may read it back
        original(*given, **named)


class _Muted:
    """It passes on the text of other threads."""

    def __init__(self, stream: Any, is_muted: Callable[[], bool]) -> None:
        self._stream, self._is_muted = stream, is_muted

    def write(self, text: str) -> Any:
        # A library that is imported during the run may keep hold of this.
        is_ours = self._is_muted() and isinstance(sys.stderr, _Muted)
        return len(text) if is_ours or not self._stream else self._stream.write(text)

    def writelines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.write(line)

    def close(self) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return (
            io.BytesIO() if name == "buffer" and self._is_muted() else getattr(self._stream, name)
        )


class _Inert:
    """Stands for a library of plots, and for all that comes from it. It does nothing.

    As a number it is NaN, so that no output can rest on it unnoticed.
    """

    __array_priority__ = 1000

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":  # of `from matplotlib.pyplot import *`
            from matplotlib import pyplot

            return [
                k for k, x in vars(pyplot).items() if is_for_plots(getattr(x, "__module__", ""))
            ]
        if name.startswith("__"):
            raise AttributeError(name)
        return self

    def subplots(self, nrows: int = 1, ncols: int = 1, squeeze: bool = True, **_: Any) -> Any:
        """A script may loop over the axes, and simulate in that loop."""
        axes = np.empty((nrows, ncols), dtype=object)
        axes.fill(self)
        return self, axes.squeeze()[()] if squeeze else axes

    def hist(self, x: Any = (), bins: Any = None, range: Any = None, *_: Any, **named: Any) -> Any:
        """A script may go on with the counts."""
        with suppress(TypeError, ValueError):
            options = {name: named.get(name) for name in ("density", "weights")}
            return *np.histogram(
                np.array(x, float), 10 if bins is None else bins, range, **options
            ), self
        return self

    def __iter__(self) -> Iterator[Self]:
        """As many as the line unpacks, as in `counts, edges, bars = plt.hist(waits)`."""
        frame = sys._getframe(1)
        operation, count = frame.f_code.co_code[frame.f_lasti : frame.f_lasti + 2]
        return iter([self] * (count if dis.opname[operation].startswith("UNPACK_") else 0))

    def __call__(self, *_: object, **__: object) -> Self:
        return self

    def __mro_entries__(self, _: object) -> tuple[type, ...]:
        return (_Inert,)

    def __float__(self) -> float:
        return np.nan

    def __array__(self, *_: object, **__: object) -> Any:
        return np.full(1, np.nan)

    def __len__(self) -> int:
        return 0

    def __bool__(self) -> bool:
        return True

    def __format__(self, _: str) -> str:
        return ""

    def __reduce__(self) -> str:
        return "INERT"

    __getitem__ = __enter__ = __neg__ = __abs__ = __round__ = __call__
    __init__ = __setattr__ = __setitem__ = __exit__ = do_nothing
    __lt__ = __le__ = __gt__ = __ge__ = do_nothing


for _name in _OPERATORS:
    setattr(_Inert, f"__{_name}__", _Inert.__call__)
    setattr(_Inert, f"__r{_name}__", _Inert.__call__)

INERT: Any = _Inert()
