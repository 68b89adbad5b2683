"""Results that the runs of a sweep or a fit would work out again and again."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, wraps
from typing import Any, ParamSpec, TypeVar

from parcut.expressions.formulas import Expression
from parcut.expressions.operations import Operation

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

KEPT = 128
"""For each function. A case with a dozen fields needs fewer."""


def recent(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Keep the last results of a function of formulas. Its callers must not change them.

    None is kept for a Python function, which may change, or for a table, which may be large.
    """

    @lru_cache(KEPT)
    def kept(call: _Call) -> Result:
        return function(*call.arguments, **call.keywords)

    @wraps(function)
    def wrapper(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        try:
            call = _Call(_key((arguments, keywords)), arguments, keywords)
        except _Unfit:
            return function(*arguments, **keywords)
        return kept(call)

    vars(wrapper)["cache_clear"] = kept.cache_clear
    return wrapper


@dataclass(frozen=True)
class _Call:
    key: Hashable
    arguments: Any = field(compare=False)
    keywords: Any = field(compare=False)


class _Unfit(Exception):
    """The arguments do not tell the result, or must not be kept alive."""


def _key(item: Any) -> Hashable:
    if item is None or isinstance(item, str | int | float):
        return item
    if isinstance(item, tuple | list):
        return tuple([_key(each) for each in item])
    if isinstance(item, Expression):
        if any(isinstance(node.label, Operation) for node in item.program.nodes):
            raise _Unfit
        return item.text, item.program.nodes, tuple(item.program.families.items())
    if isinstance(item, Mapping):
        return _key(list(item.items()))
    if callable(item) or not isinstance(item, Hashable):
        raise _Unfit
    return item
