"""Errors in a process, in the form that SimPy gives them."""

from typing import Any

from simpy.events import _describe_frame


def without_kernel_frames(error: BaseException) -> BaseException:
    """Its traceback then starts in the process's own code."""
    trace = error.__traceback__
    while trace and trace.tb_frame.f_globals.get("__package__") == __package__:
        trace = trace.tb_next
    return error.with_traceback(trace)


def invalid_yield(value: object, generator: Any) -> RuntimeError:
    return RuntimeError(f'\n{_describe_frame(generator.gi_frame)}Invalid yield value "{value}"')


def original_of(error: BaseException) -> BaseException | None:
    """SimPy passes on a copy of a process's exception, whose cause is the original."""
    cause = error.__cause__
    return cause if type(cause) is type(error) and described(cause) == described(error) else None


def described(error: BaseException | None) -> str:
    try:
        return f"{type(error).__name__}: {error}"
    except Exception:  # in the exception's own __str__
        return type(error).__name__
