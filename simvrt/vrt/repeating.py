"""Makes runs again, for the details that their records have lost."""

from collections.abc import Sequence

import numpy as np

from simvrt.errors import UsageError
from simvrt.execution.options import ExecutionOptions
from simvrt.execution.runner import Runner
from simvrt.recording.moments import format_moment
from simvrt.recording.record import Record
from simvrt.vrt.runs import Runs


def has_details(runs: Runs) -> bool:
    """Distributions and periods cannot follow a change of the warm-up, and old stores have none."""
    return all(record.sections for record in runs.records)


def in_detail(runs: Runs) -> Sequence[Record]:
    """The runs' records, with their distributions and periods."""
    if has_details(runs):
        return runs.records
    if (experiment := runs.to_run_again()) is None:
        raise UsageError(_not_stored(runs))
    runner = Runner({"": experiment}, ExecutionOptions())
    runner.extend_to(runs.replications)
    for old, new in zip(runs.records, runner.records[""], strict=True):
        if not _are_alike(old, new):
            raise UsageError(
                f"For this, the runs had to be made again, and run {old.run} came out otherwise. "
                "The model, or something that it reads, has changed since. Call sv.run again, with "
                f"warmup={format_moment(runs.warmup)}."
            )
    return runner.records[""]


def _are_alike(old: Record, new: Record) -> bool:
    names = old.slices.outputs
    then, now = ([each.outputs.get(name, np.nan) for name in names] for each in (old, new))
    return old.draws == new.draws and np.allclose(then, now, rtol=1e-6, equal_nan=True)


def _not_stored(runs: Runs) -> str:
    if runs.warmup != runs.experiment.warmup:
        cause = f"for a warm-up of {format_moment(runs.warmup)}, which was chosen after the runs"
    else:
        cause = "at all, since an earlier version of simvrt made it"
    return (
        f"The store has no distributions or periods {cause}. Give its model and the store to "
        "sv.run, and ask those results, which can make the runs again."
    )
