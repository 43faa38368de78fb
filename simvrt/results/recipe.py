"""The Python code that repeats a study, for its report."""

from collections.abc import Container, Mapping

from simvrt.store.description import describe
from simvrt.store.literals import LEFT_OUT, as_code
from simvrt.store.restoring import StoredModel
from simvrt.vrt.methods import DEFAULT_STRATA
from simvrt.vrt.runs import Runs

_LONGEST_VALUE = 200  # characters


class Recipe:
    """`description` is that which a store would hold of these scenarios."""

    def __init__(self, scenarios: Mapping[str, Runs]) -> None:
        self._first = next(iter(scenarios.values()))
        model = self._first.experiment.model
        if isinstance(model, StoredModel):
            self.description = model.description
        else:
            experiments = {name: each.experiment for name, each in scenarios.items()}
            self.description = describe(experiments, None, {})

    def script(self, verb: str, arguments: Mapping[str, str], *readings: str) -> str:
        """It calls `sv.<verb>` with these `arguments` and the shared ones, then the `readings`."""
        runs, experiment = self._first, self._first.experiment
        arguments = {
            **arguments,
            "replications": str(runs.replications),
            "until": _moment(runs.until),
            "warmup": _moment(experiment.warmup),
            "seed": str(experiment.seed),
        }
        for name in "cycle", "period", "start":
            if time := getattr(experiment, name):
                arguments[name] = _moment(time)
        if experiment.keep:
            arguments["keep"] = repr(experiment.keep)
        lines = "".join(f"    {name}={value},\n" for name, value in arguments.items())
        call = f"sv.{verb}(\n    {self.description['code']},\n{lines})"
        if runs.warmup != experiment.warmup:
            call += f".with_warmup({_moment(runs.warmup)})"
        prints = "".join(f"\nprint(found.{each})" for each in readings)
        return f"import simvrt as sv\n\nfound = {call}{prints}"

    def params(self, without: Container[str] = ()) -> dict[str, str]:
        """Each scenario's parameters, as code."""
        return {
            each["name"]: mapping_as_code(
                {name: code for name, code in each["code"].items() if name not in without}
            )
            for each in self.description["scenarios"]
        }

    def left_out(self) -> list[tuple[str, str]]:
        """The parameters that have no code, each with the start of its value as text."""
        found = (
            (name, str(each["params"][name])[:_LONGEST_VALUE])
            for each in self.description["scenarios"]
            for name, code in each["code"].items()
            if LEFT_OUT in code
        )
        return list(dict.fromkeys(found))


def mapping_as_code(codes: Mapping[str, str]) -> str:
    items = ", ".join(f"{name!r}: {code}" for name, code in codes.items())
    return f"{{{items}}}"


def call_as_code(name: str, *arguments: object, **options: object) -> str:
    """Without the options that were not given."""
    given = [f"{key}={x!r}" for key, x in options.items() if x and x is not DEFAULT_STRATA]
    return f"{name}({', '.join([*map(repr, arguments), *given])})"


def _moment(moment: object) -> str:
    return as_code(moment).removesuffix(".0")  # a store holds every time as a float
