"""What drives an output."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from simvrt import cautions
from simvrt.analysis.estimate import FIELDS, Estimate, warnings_of
from simvrt.display.axes import BLUE, GREY, ORANGE, legend_above, literal
from simvrt.display.table import ShownAsTable, Table
from simvrt.errors import UsageError
from simvrt.recording import exposure
from simvrt.results.interval_plot import axes_for_rows
from simvrt.results.summary import interval_cells, looked_up
from simvrt.vrt.sensitivity import Found

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_SHARE = 0.1  # of a value; the change that is shown
_ROUGH = 0.5  # of the largest effect; a half-width beyond this tells little
_BENDS = 0.25  # of the output; a larger effect is beyond what a derivative can tell
_MOST_TOLD = 3


class Sensitivity(ShownAsTable, Mapping[str, Estimate]):
    """The derivatives of one output, each an `Estimate`, with the largest effect first.

    `Results.sensitivity` and `Comparison.sensitivity` make it, and say what the derivatives are by.

    Attributes
    ----------
    output : str
        What they are derivatives of.
    effects : dict of str to Estimate
        By the same names, what a rise of 10% adds to the output, along a straight line.
    missing : dict of str to str
        The inputs that have no derivative, each with the reason.
    warnings : tuple of str
        Those on the estimate of the output itself, which concern its derivatives too.

    Examples
    --------
    >>> import simvrt as sv
    >>> study = {"until": 500, "warmup": 20, "seed": 1, "params": {"arrival_rate": 5}}
    >>> found = sv.run(sv.models.mm1, replications=10, **study).sensitivity("server.utilization")
    >>> round(found["service"].mean, 1), round(found.effects["service"].mean, 2)
    (0.5, 0.05)
    """

    def __init__(self, output: str, found: Found, own: Estimate) -> None:
        self.output, self.missing, self._directions = output, found.missing, found.directions
        effects = {name: _effect(each, self._step(name)) for name, each in found.estimates.items()}
        self.effects = dict(sorted(effects.items(), key=lambda each: -abs(each[1].mean)))
        self._estimates = {name: found.estimates[name] for name in self.effects}
        self._own, self.warnings = own, own.warnings

    def __getitem__(self, name: str) -> Estimate:
        if name in self.missing:
            raise KeyError(f"{name!r} has no derivative. {self.missing[name]}")
        return looked_up("input", name, self._estimates)

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    def frame(self) -> "pd.DataFrame":
        """Gives a row per input, with the fields of its derivative and the `effect` of 10% more.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        rows = [each.to_dict() | {"effect": self.effects[name].mean} for name, each in self.items()]
        return pd.DataFrame(rows, pd.Index(self, name="input"), [*FIELDS, "effect"])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws a tornado: where the output goes if each input is 10% lower or higher.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. Left out, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if not self:
            raise UsageError(f"No input of {self.output} has a derivative to plot.")
        ax, rows, centre = axes_for_rows(ax, len(self) + 1), range(len(self)), self._own.mean
        margins = [each.half_width for each in self.effects.values()]
        for sign, colour, label in (-1, ORANGE, "10% lower"), (1, BLUE, "10% higher"):
            widths = [sign * each.mean for each in self.effects.values()]
            lines = {"ecolor": "black", "elinewidth": 0.8, "capsize": 2}
            ax.barh(
                rows, widths, 0.6, centre, xerr=margins, color=colour, label=label, error_kw=lines
            )
        ax.axvline(centre, color=GREY, linewidth=0.8)
        ax.set_yticks(rows, [literal(name) for name in self])
        ax.set_ylim(len(self) - 0.5, -0.5)
        ax.set_xlabel(literal(self.output))
        ax.use_sticky_edges = False
        legend_above(ax)
        return ax

    def table(self) -> Table:
        rows = [
            [name, *interval_cells(each), " ± ".join(self.effects[name].rounded()), each.method]
            for name, each in self.items()
        ]
        level = f"{100 * self._own.confidence:.4g}%"
        header = ["input", "derivative", f"half-width ({level})", "10% more adds", "method"]
        title = f"What drives {self.output}, which is {' ± '.join(self._own.rounded())}"
        return Table(
            title,
            header if rows else [],
            rows,
            "<>>><",
            list(self._notes()),
            list(self._sentences()),
        )

    def _step(self, name: str) -> float:
        """What a rise of 10% is, in the units that the derivative is by."""
        direction = self._directions[name]
        return _SHARE * abs(direction.value)

    def _sentences(self) -> Iterator[str]:
        clear = [name for name, each in self.effects.items() if not each.covers(0)]
        for name in clear[:_MOST_TOLD]:
            effect, direction = self.effects[name], self._directions[name]
            size, margin = effect.rounded()
            verb = (
                f"adds {size} ± {margin} to"
                if effect.mean > 0
                else f"takes {size[1:]} ± {margin} off"
            )
            moved = f"from {direction.value:.3g} to {direction.value + self._step(name):.3g}"
            outcome = f" being {direction.name}" if direction.name and "[" not in name else ""
            change = {
                exposure.FACTOR: f"Making each value of {name} 10% larger",
                exposure.MEAN: f"Raising the mean of {name} by 10%",
                exposure.CHANCE: f"Raising the probability of {name}{outcome} {moved}",
            }.get(direction.kind, f"Raising {name} {moved}")
            yield f"{change} {verb} {self.output}."

    def _notes(self) -> Iterator[str]:
        warnings = [(text, name) for name, each in self.items() for text in warnings_of(each)]
        own = [(text, None) for text in warnings_of(self._own)]
        yield from cautions.lines("Warning", [*own, *warnings], len(self) + 1)
        for reason in dict.fromkeys(self.missing.values()):
            names = ", ".join(name for name, each in self.missing.items() if each == reason)
            yield f"No derivative by {names}. {reason}"
        if mixed := [name for name in self if self._directions[name].is_mixed]:
            yield (
                f"Several kinds of draws come from {', '.join(mixed)}. Only those that give floats "
                "were made larger, including any that decide a branch, but for `random()`. To tell "
                "them apart, give each purpose its own stream."
            )
        largest = max((abs(each.mean) for each in self.effects.values()), default=0)
        if largest > _BENDS * abs(self._own.mean):
            yield (
                "The effects follow a straight line, and the output may bend well before it has "
                "moved so far. For a change of that size, compare two scenarios."
            )
        rough = [
            n
            for n, e in self.effects.items()
            if e.half_width > _ROUGH * largest and e.method == "score" and not e.warnings
        ]
        if any(self._directions[name].can_pair for name in rough):
            yield (
                'These runs tell the derivatives only roughly. method="paired" makes more runs '
                "for each input, and may be far more precise."
            )


def _effect(derivative: Estimate, step: float) -> Estimate:
    return replace(derivative, mean=derivative.mean * step, std_error=derivative.std_error * step)
