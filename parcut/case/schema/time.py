"""The table ``[time]``."""

import re
from collections.abc import Sequence
from typing import Literal

from parcut.case import limits
from parcut.case.entries import Entry, Table
from parcut.case.scope import Scope
from parcut.case.specs.time import METHOD_KEYS, NO_END, SCHEMES, STEP_KEYS, TimeSpec
from parcut.expressions.formulas import Expression
from parcut.expressions.spelling import shown


def read_time(table: Table, begin: float = 0.0) -> TimeSpec:
    """``begin`` is the default of that key."""
    steady = table.get("steady", False).flag()
    begin, end = _span(table, begin, steady)
    control = table.one_of(STEP_KEYS, default="tolerance")
    step = table.get(control, 1e-4)
    unasked = control == "tolerance" and not any(key in table for key in ("scheme", *METHOD_KEYS))
    scheme = table.get("scheme", "auto" if unasked else "adams").choice(SCHEMES)
    if steady:
        _check_steady(table, scheme)
        scheme, unasked = "implicit", False
    longest = table.optional("max_step")
    time = TimeSpec(
        end=end,
        steps=_steps(step, begin, end) if control == "steps" else None,
        dt=read_interval(step, begin, end) if control == "dt" else None,
        tolerance=_tolerance(step) if control == "tolerance" else None,
        scheme=scheme,
        order=_order(table, scheme),
        start=_start(table, scheme),
        stabilization=_stabilization(table.get("stabilization", 0)),
        begin=begin,
        max_step=read_interval(longest, begin, end) if longest else None,
        unasked=unasked,
        steady=steady,
    )
    if longest and control != "tolerance":
        raise longest.error(
            f"it limits adaptive steps, and {step.key} fixes them; remove one of the two"
        )
    _check_method(table, time, step)
    return time


def read_until(entry: Entry, scope: Scope, columns: Sequence[str]) -> Expression:
    """``columns`` are the history's."""
    usable = [name for name in columns if name not in ("step", "dt", "cutoff", "seconds")]
    example = f'"{next(name for name in usable if name.endswith("max"))} > 500"'
    if not (isinstance(entry.value, str) and re.search("[<>]", entry.value)):
        raise entry.error(f"give a comparison of the history's columns, such as {example}")
    return scope.condition(entry.key, entry.value, usable)


def read_interval(entry: Entry, begin: float, end: float, word: str = "") -> float:
    """A span of time that goes into the run a countable number of times."""
    interval = entry.positive(word)
    if end == NO_END:
        raise entry.error(
            "the search for a steady state takes ever longer steps, and has no end; "
            "remove this key, or give time.end"
        )
    if (end - begin) / interval > limits.STEPS:
        raise entry.error(
            f"{shown(interval)} goes into the run more than {limits.STEPS:.0e} times; raise it"
        )
    _check_resolved(entry, interval, begin, end)
    return interval


def _span(table: Table, usual_begin: float, steady: bool) -> tuple[float, float]:
    begin = table.get("begin", usual_begin).number()
    if steady and "end" not in table:
        return begin, NO_END
    last = table.required("end", "end = 1")
    end = last.number() if begin else last.positive()
    if end - begin < limits.SMALLEST:
        raise last.error(
            f"{shown(end)} is not after time.begin = {shown(begin)}; "
            "give the time at which the run ends, not its length"
        )
    _check_resolved(last, end - begin, begin, end)
    return begin, end


def _check_steady(table: Table, scheme: str) -> None:
    for key in filter(table.__contains__, ("steps", "dt", "until", *METHOD_KEYS)):
        raise table.get(key).error(
            "time.steady chooses its own steps, and ends by itself; remove one of the two"
        )
    if scheme not in ("auto", "implicit"):
        raise table.get("scheme").error(
            'time.steady takes the long steps that only "implicit" can; remove time.scheme'
        )


def _steps(entry: Entry, begin: float, end: float) -> int:
    steps = entry.count(1, limits.STEPS)
    _check_resolved(entry, (end - begin) / steps, begin, end)
    return steps


def _check_resolved(entry: Entry, interval: float, begin: float, end: float) -> None:
    farthest = max(begin, end, key=abs)
    if begin and abs(farthest) / interval > limits.STEPS:
        raise entry.error(
            f"a span of {interval:g} is lost in the rounding of t = {farthest:g}; "
            "move time.begin and time.end towards 0"
        )


def _order(table: Table, scheme: str) -> int:
    _, usual, choices = SCHEMES[scheme]
    accepted = choices or SCHEMES["adams"].choices
    assert accepted is not None
    order = table.get("order", usual).count(accepted[0], accepted[-1])
    return order if choices else usual


def _start(table: Table, scheme: str) -> str:
    start = table.get("start", "exponential").choice(("exponential", "gauss"))
    return start if SCHEMES[scheme].choices else "exponential"


def _check_method(table: Table, time: TimeSpec, step: Entry) -> None:
    if time.scheme == "auto":
        if time.tolerance is None:
            raise table.get("scheme").error(
                f'"auto" needs adaptive steps, and {step.key} fixes them; '
                'give time.tolerance instead, or name a scheme such as "adams"'
            )
        for key in filter(table.__contains__, METHOD_KEYS):
            raise table.get(key).error(
                'time.scheme = "auto" chooses this by itself; remove it, or name a scheme such '
                'as "adams"'
            )
    if time.scheme == "implicit":
        for key, usual in zip(METHOD_KEYS, (time.order, "exponential", 0), strict=True):
            if key in table and table.get(key).value != usual:
                raise table.get(key).error(
                    f'time.scheme = "implicit" has order {time.order}, and needs no start and no '
                    "stabilisation; remove this key"
                )
    if time.scheme == "linearized" and time.stabilization:
        raise table.get("stabilization").error(
            '"linearized" has all of f\'(u) in its exponential, which leaves nothing to '
            "stabilise; set it to 0, or use another time.scheme"
        )
    if time.start != "gauss":
        return
    if time.scheme == "linearized":
        raise table.get("start").error(
            '"gauss" makes the first levels of "adams" only; use "exponential" with "linearized"'
        )
    if time.order > limits.GAUSS_ORDER:
        raise table.get("start").error(
            f'"gauss" would cost accuracy above time.order = {limits.GAUSS_ORDER}; '
            'lower the order or use "exponential"'
        )
    if time.tolerance is not None:
        raise step.error('adaptive steps need time.start = "exponential"; or give a fixed step')


def _tolerance(entry: Entry) -> float:
    tolerance = entry.number(1e-13, 1)
    if tolerance == 1:
        raise entry.error("1 asks for no accuracy; give a number below 1, such as 1e-6")
    return tolerance


def _stabilization(entry: Entry) -> float | Literal["auto"]:
    return "auto" if entry.is_word("auto") else entry.number(0, word="auto")
