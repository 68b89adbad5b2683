"""The three sources of a case: a file or bundled example, code, and a run's own record."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from parcut.case.building import build_case
from parcut.case.decoding import read_text
from parcut.case.footnotes import restore_digests, restore_expressions
from parcut.case.keys import raw_tables
from parcut.case.lenient_toml import parse_toml
from parcut.case.specs.case import Case
from parcut.case.writing import name_in
from parcut.errors import InputError
from parcut.examples import example_names, example_text
from parcut.expressions.spelling import clipped, match, nearest, shown


def load_case(
    case: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    resuming: str | os.PathLike[str] | None = None,
) -> Case:
    """Read a case file or, if no such file exists, the bundled example of that name.

    ``overrides`` maps dotted keys such as ``"time.steps"`` to values or callables. ``resuming`` is
    the folder of a run of this case, whose copies stand in for files of data that are gone.
    """
    if not isinstance(case, str | os.PathLike):
        raise InputError(f"case: give a path or an example's name, not {shown(case)}")
    written = os.fsdecode(case)
    path = Path(written)
    # Unlike Path's methods, these answer False for a name that is too long or may not be searched.
    is_folder = os.path.isdir(written)  # noqa: PTH112
    if os.path.exists(written) and not is_folder:  # noqa: PTH110
        name, text, folder = path.stem, read_text(path), path.parent
    elif example := match(written, example_names()):
        name, text, folder = example, example_text(example), None
    else:
        raise _not_found(written, is_folder)
    document = parse_toml(text + "\n", written)
    if not document:
        raise InputError(f"{written}: the file is empty; `parcut examples` lists cases to copy")
    tables = raw_tables(document, folder)
    restore_expressions(tables, text)
    return build_case(name, tables, overrides, copies=None if resuming is None else Path(resuming))


def make_case(
    *,
    name: str = "case",
    parameters: Mapping[str, Any] | None = None,
    data: Mapping[str, Mapping[str, Any]] | None = None,
    mesh: Mapping[str, Any],
    boundary: Mapping[str, Any] | None = None,
    equation: Mapping[str, Any] | None = None,
    fields: Mapping[str, Mapping[str, Any]] | None = None,
    initial: Mapping[str, Any] | None = None,
    time: Mapping[str, Any],
    solver: Mapping[str, Any] | None = None,
    output: Mapping[str, Any] | None = None,
) -> Case:
    """Make a case from mappings that are laid out like the tables of a case file.

    A formula in space and time may be a NumPy callable, whose argument names say what it receives:
    ``lambda x, y: np.sin(x) * y``. It gets read-only arrays that broadcast together. A family
    comes with its members along a further axis 0.
    """
    if not isinstance(name, str) or not name:
        raise InputError(f"name: give the case's name as text, not {shown(name)}")
    document = {
        "parameters": parameters,
        "data": data,
        "mesh": mesh,
        "boundary": boundary,
        "equation": equation,
        "fields": fields,
        "initial": initial,
        "time": time,
        "solver": solver,
        "output": output,
    }
    return build_case(name, raw_tables(document))


def stored_case(text: str, folder: Path | None = None) -> Case:
    """Read what a run or ``case_text`` wrote, even if its Python functions or files are gone.

    ``folder`` is the run's. Without it, a formula that calls a file of data cannot be evaluated.
    """
    tables = raw_tables(parse_toml(text, "the stored case"), folder)
    restore_expressions(tables, text)
    restore_digests(tables, text)
    return build_case(name_in(text), tables, stored=True)


def _not_found(written: str, is_folder: bool) -> InputError:
    place = clipped(written, 300)
    if is_folder:
        inside = Path(place) / "case.toml"
        return InputError(f"{place}: this is a folder; name a case file, such as {inside}")
    close = nearest(Path(written).stem, example_names())
    some = ", ".join(example_names()[:4])
    remedy = f"did you mean {close}?" if close else f"`parcut examples` lists {some} and more"
    if os.path.isfile(written + ".toml"):  # noqa: PTH113
        remedy = f"did you mean {place}.toml?"
    return InputError(f"{place}: there is no such file or bundled example; {remedy}")
