"""Which names a case may give to its parameters, fields and integrals."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from parcut.case import limits
from parcut.case.added_functions import MICROSTRUCTURES
from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import AXES
from parcut.errors import InputError
from parcut.expressions.parser import FUNCTION_NAMES, KEYWORDS
from parcut.expressions.spelling import clipped, plain, shown
from parcut.expressions.tokens import NAME

CONSTANTS = {"pi": math.pi, "inf": math.inf}
VARIABLES = ("u", *AXES, "t", "alpha", "initial_min", "initial_max")
GRADIENTS = tuple(f"d{axis}" for axis in AXES)
RATE = "dt"

_RESERVED = {*CONSTANTS, *VARIABLES, *FUNCTION_NAMES, *KEYWORDS, "none"}
_MEASURES = ("min", "max", "mass")
_COLUMNS = ("step", "time", "dt", *_MEASURES, "energy", "cutoff", "seconds")
_NUMBERS_MEMBERS = "in a case with a family, i is the number of a member; choose another name"


def check_parameter(name: Any, fields: Collection[str], has_family: bool) -> None:
    _check_form("parameters", name)
    if name in fields:
        raise InputError(f"parameters.{name}: a field has this name too; rename one of the two")
    if name in _RESERVED:
        raise InputError(f"parameters.{name}: {name} is a built-in name; choose another")
    if name == "i" and has_family:
        raise InputError(f"parameters.i: {_NUMBERS_MEMBERS}")


def check_field(name: Any, has_family: bool) -> None:
    check_label("fields", name)
    if name != "u" and name in {*_RESERVED, "sum"}:
        raise InputError(f"fields.{name}: {name} is a built-in name; choose another")
    if name == "i" and has_family:
        raise InputError(f"fields.i: {_NUMBERS_MEMBERS}")
    if name in _COLUMNS:
        raise _column_clash(f"fields.{name}", name)


def check_table(name: Any) -> None:
    check_label("data", name)
    if name in {*FUNCTION_NAMES, *KEYWORDS, *GRADIENTS, RATE, *MICROSTRUCTURES, "sum"}:
        raise InputError(f"data.{name}: {name} is a built-in function; choose another name")


def check_members(fields: Sequence[FieldSpec], parameters: Collection[str]) -> None:
    """A member's name in the output must mean nothing else."""
    others = {name: f"parameters.{name}" for name in parameters}
    others |= {spec.name: spec.key for spec in fields}
    for spec in fields:
        for number, member in enumerate(spec.members if spec.count else (), 1):
            if member in others:
                raise InputError(
                    f"{others[member]}: {member} is also what the output calls "
                    f"{spec.name}[{number}]; rename one of the two"
                )


def check_integrals(names: Iterable[Any], fields: Sequence[FieldSpec]) -> None:
    check_columns("output.integrals", names, fields)


def check_columns(table: str, names: Iterable[Any], fields: Sequence[FieldSpec]) -> None:
    """The names under the dotted key ``table``, each of which becomes a column of the history."""
    members = [member for spec in fields for member in spec.members]
    columns = {*_COLUMNS, *(f"{member}_{measure}" for member in members for measure in _MEASURES)}
    for name in names:
        check_label(table, name)
        if name in columns:
            raise _column_clash(f"{table}.{name}", name)


def _column_clash(key: str, name: str) -> InputError:
    return InputError(
        f"{key}: history.csv keeps {name} for a column of its own; choose another name"
    )


def check_label(table: str, name: Any) -> None:
    """A name that also goes into files."""
    _check_form(table, name)
    if plain(name) != name or len(name) > limits.NAME_CHARACTERS:
        raise InputError(
            f"{table}.{clipped(name)}: give a name of at most {limits.NAME_CHARACTERS} letters, "
            "digits and _, of ordinary width"
        )


def _check_form(table: str, name: Any) -> None:
    if not isinstance(name, str) or not re.fullmatch(NAME, name):
        place = "a name in the output" if table.startswith("output.") else "a name in an expression"
        raise InputError(
            f"{table}: {shown(name)} cannot be {place}; "
            "use letters, digits and _, and no digit first"
        )
