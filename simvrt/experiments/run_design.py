"""`sv.run_design`: the points of a design, with their streams assigned."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from simvrt.analysis import Estimate
from simvrt.analysis.groups import count_groups
from simvrt.experiments.conduct import conduct
from simvrt.experiments.settings import Settings, checking_keywords
from simvrt.experiments.study import StudyKind
from simvrt.models.sim import Model
from simvrt.recording.moments import Moment
from simvrt.results.comparison import main_outputs
from simvrt.results.metamodel import DesignResults
from simvrt.results.precision import Precision, PrecisionLike
from simvrt.scenarios.assignment import samplings
from simvrt.scenarios.design import Design
from simvrt.store.plain import plain
from simvrt.streams import Sampling
from simvrt.vrt.contrasts import SourceNames, as_sources


@checking_keywords
def run_design(
    model: Model,
    design: Any,
    *,
    assignment: str = "common",
    controls: SourceNames | None = None,
    replications: int,
    until: Moment | None = None,
    warmup: Moment | str = 0,
    seed: int | None = None,
    params: Mapping[str, Any] | None = None,
    sampling: Sampling | None = None,
    precision: PrecisionLike | None = None,
    keep: str | Iterable[str] = (),
    workers: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
    store: str | os.PathLike[str] | None = None,
    timeout: float | None = None,
    cycle: float | None = None,
    period: float | None = None,
    start: float = 0,
) -> DesignResults:
    """Runs a model at every point of a design, to find how its outputs depend on the factors.

    Parameters
    ----------
    model : callable
        As in `run`.
    design : Design, or its points
        An `sv.factorial`, an `sv.Design`, or anything that `sv.Design` takes as `points`.
    assignment : str, default "common"
        Which points share their random streams. The choices are in the notes below.
    controls : str or list of str, optional
        The sources that are to be control variates. The last three assignments below need them,
        and the others take none.
    replications : int
        The number of runs at each point. With a `precision`, it is the most that may be made.
    until, warmup, seed
        As in `run`. A warm-up that a rule chooses is the longest that any point needs.
    params : mapping, optional
        The parameters that are the same at every point.
    sampling : Sampling, optional
        As in `run`. The two combined assignments make their own pairs of runs, and take none.
    precision : float, Precision, list or mapping, optional
        As in `run`, but for every coefficient of the metamodel, which is the regression of an
        output on the factors.
    keep, workers, progress, executor, store, timeout, cycle, period, start
        As in `run`.

    Returns
    -------
    DesignResults
        A comparison of the points, which can also fit a `metamodel`.

    Raises
    ------
    UsageError
        If an argument cannot be used, or the assignment needs two blocks and the design has none.
    ModelError
        If the model raises an exception.

    Notes
    -----
    A stream is mirrored if it gives 1 − u in place of each uniform u. Two blocks of points are
    orthogonal if every term of the regression has the same sum in both. The assignments are:

    - "common": every point has the same streams.
    - "independent": every point has streams of its own.
    - "schruben_margolin": the points are split into two orthogonal blocks. The first has common
      streams, and the second mirrors them.
    - "extended_schruben_margolin": the same, with a regression on the `controls`.
    - "extended_combined_1": the same blocks, with runs in pairs as by `sv.Combined("I", controls)`.
      The streams of the `controls` are independent everywhere.
    - "combined_1": such pairs at each point, and the points independent of each other.

    A point that comes again has streams of its own, or it would only repeat the same runs.

    References
    ----------
    Schruben, L. W. and Margolin, B. H. (1978). Pseudorandom number assignment in statistically
    designed simulation and distribution sampling experiments. Journal of the American Statistical
    Association 73.

    Kwon, C. (1991). Combined correlation induction strategies for designed simulation experiments.
    PhD dissertation, Virginia Polytechnic Institute and State University.

    Examples
    --------
    >>> import simvrt as sv
    >>> design = sv.factorial({"arrival_rate": (4, 5), "service_rate": (10, 12)})
    >>> study = {"replications": 4, "until": 20, "seed": 1}
    >>> found = sv.run_design(sv.models.mm1, design, assignment="schruben_margolin", **study)
    >>> fit = found.metamodel("server.utilization", "plain")
    >>> {term: round(each.mean, 2) for term, each in fit.items()}
    {'intercept': 0.4, 'arrival_rate': 0.04, 'service_rate': -0.03}
    """
    settings = Settings.among(locals())
    design = design if isinstance(design, Design) else Design(design)
    assigned = samplings(design, assignment, settings.base_sampling, as_sources(controls))
    experiments = {
        name: settings.experiment(design.points[name], each) for name, each in assigned.items()
    }
    group_size = next(iter(assigned.values())).group_size
    count_groups(settings.replications, group_size, 2, "A metamodel")
    points = [
        {name: plain(value) for name, value in each.items()} for each in design.points.values()
    ]
    stored = {
        "name": "design",
        "streams": assignment,
        "points": points,
        "terms": list(design.terms),
    }
    wrap = partial(DesignResults, assignment=assignment, design=design)
    return conduct(settings, experiments, StudyKind(wrap, _coefficients, stored))


def _coefficients(results: DesignResults, wanted: Precision) -> dict[str, Estimate]:
    found: dict[str, Estimate] = {}
    for output in [wanted.output] if wanted.output else main_outputs(results):
        fit = results.metamodel(output, wanted.method, wanted.confidence)
        found |= {f"{output}: {term}": estimate for term, estimate in fit.items()}
    return found
