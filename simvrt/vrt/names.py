"""The names of measures, such as "quantile(wait, 0.9)"."""

import re
from collections.abc import Collection, Iterator
from typing import Literal, get_args

from simvrt.errors import UsageError, label, unknown

Per = Literal["run", "observation"]

FORMS = {
    "per_run": "per_run(OUTPUT)",
    "per_observation": "per_observation(OUTPUT)",
    "quantile": "quantile(TALLY, SHARE)",
    "share": "share(TALLY, LOW, HIGH)",
    "ratio": "ratio(OUTPUT, OUTPUT)",
    "period": "period(OUTPUT, START)",
}
_CALL = re.compile(rf"\s*({'|'.join(FORMS)})\((.*)\)\s*", re.DOTALL)


def name_of(function: str, output: str, *numbers: float) -> str:
    shown = (repr(float(each)).removesuffix(".0") for each in numbers)
    return f"{function}({', '.join([label('an output', output), *shown])})"


def ratio_of(numerator: str, denominator: str) -> str:
    return f"ratio({label('an output', numerator)}, {label('an output', denominator)})"


def with_per(output: str, per: Per | None) -> str:
    if per is not None and per not in get_args(Per):
        raise unknown("choice for `per`", per, get_args(Per))
    return output if per is None else name_of(f"per_{per}", output)


def parsed(name: str) -> tuple[str, str] | None:
    """The function, and the text of its arguments."""
    match = _CALL.fullmatch(name)
    return (match[1], match[2].strip()) if match else None


def with_numbers(function: str, arguments: str, count: int) -> tuple[str, list[float]]:
    """An output's name, which may itself hold commas, and the numbers after it."""
    output, *rest = arguments.rsplit(",", count)
    try:
        if len(rest) == count:
            return output.strip(), [float(each) for each in rest]
    except ValueError:
        pass
    raise malformed(function, arguments)


def pairs(arguments: str) -> Iterator[tuple[str, str]]:
    """Each way to read them as two names."""
    for comma in re.finditer(",", arguments):
        yield arguments[: comma.start()].strip(), arguments[comma.end() :].strip()


def malformed(function: str, arguments: str) -> UsageError:
    return UsageError(f"Cannot read '{function}({arguments})'. Write it as {FORMS[function]}.")


def spelled(name: str, known: Collection[str]) -> str:
    """As the model spells it, which may be with spaces at its ends."""
    return name if name in known else next((each for each in known if each.strip() == name), name)
