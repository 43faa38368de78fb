"""`sv.replay`: one run again, with a log of all that happens in it."""

from collections.abc import Mapping
from typing import Any

from simvrt.errors import whole
from simvrt.experiments.settings import Settings, checking_keywords
from simvrt.models.sim import Model
from simvrt.recording.moments import Moment
from simvrt.results.replay import Replay
from simvrt.results.replaying import MOST_EVENTS, replay_of
from simvrt.streams import Sampling


@checking_keywords
def replay(
    model: Model,
    *,
    run: int = 0,
    seed: int,
    until: Moment | None = None,
    warmup: Moment = 0,
    params: Mapping[str, Any] | None = None,
    sampling: Sampling | None = None,
    cycle: float | None = None,
    start: float = 0,
    between: tuple[float, float] | None = None,
    limit: int = MOST_EVENTS,
) -> Replay:
    """Repeats one run of a study, and logs all that happens in it.

    A run depends only on its arguments. So any run can be looked into afterwards, with no change to
    the model, and it has exactly the outputs that it had in the study.

    Parameters
    ----------
    model, run, seed, until, warmup, params, sampling, cycle, start
        As in `run_one`.
    between : (float, float), optional
        The first and the last time to log. Left out, it is the whole run, warm-up included.
    limit : int, default 1,000,000
        The most events to log. Each takes about 300 bytes.

    Returns
    -------
    Replay
        Print it for a trace, or call its `where`, `frame`, `plot` or `animate`.

    Raises
    ------
    UsageError
        If there are more events than the limit.
    ModelError
        If the model fails. The error's `results` is then the replay up to that moment.

    Examples
    --------
    The run with the longest waits:

    >>> import simvrt as sv
    >>> results = sv.run(sv.models.mm1, replications=5, until=10, seed=1)
    >>> worst = results.values("server.wait").argmax()
    >>> replay = sv.replay(sv.models.mm1, run=worst, until=10, seed=1)
    >>> print(replay.outputs["server.wait"] == results.values("server.wait").max())
    True
    """
    run, seed = whole("run", run, 0), whole("seed", seed, 0)
    settings = Settings.among(locals(), replications=run + 1)
    settings.refuse_rule()
    return replay_of(settings.experiment(), run, between, limit)
