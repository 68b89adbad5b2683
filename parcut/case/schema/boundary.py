"""The table ``[boundary]``, and a field's own."""

from collections.abc import Mapping

from parcut.case.entries import Entry, Table
from parcut.case.keys import DATA_KINDS, ENDS, proper_keys
from parcut.case.specs.equation import Boundary, Side
from parcut.case.specs.formula import AXES
from parcut.expressions.formulas import Expression
from parcut.expressions.spelling import is_word, match, nearest, shown

_FORMS = '"neumann", "periodic", { dirichlet = VALUE } or { flux = VALUE }'


def read_boundary(table: Table, dimension: int) -> Boundary:
    return _over(table, ((Side("neumann"), Side("neumann")),) * dimension)


def periodic_axes(table: Table, dimension: int) -> tuple[bool, ...]:
    """Without reading any formula."""
    entries = (table.get(axis) for axis in AXES[:dimension])
    lows = (_entries(entry, ENDS + DATA_KINDS).get("low", entry.value) for entry in entries)
    return tuple(is_word(low, "periodic") for low in lows)


def read_own_boundary(entry: Entry, shared: Boundary) -> Boundary:
    """A field's sides: those that it names, and otherwise the ``shared`` ones."""
    if not isinstance(entry.value, Mapping):
        raise entry.error(
            f'give a table of axes, as in {{ x = "neumann" }}, not {shown(entry.value)}'
        )
    table = Table(entry.part(proper_keys(entry.key, entry.value, AXES)))
    own = _over(table, shared)
    for axis, (mine, _), (common, _) in zip(AXES, own, shared, strict=False):
        if (mine.kind == "periodic") != (common.kind == "periodic"):
            raise table.get(axis).error(
                "an axis is periodic for all fields or for none; "
                f"decide it in boundary.{axis}, and leave it out here"
            )
    return own


def _over(table: Table, defaults: Boundary) -> Boundary:
    for axis in filter(table.__contains__, AXES[len(defaults) :]):
        raise table.get(axis).error(
            f"the mesh is {len(defaults)}D and has no {axis} axis; remove it or add to mesh.domain"
        )
    return tuple(
        _axis(table.get(axis), sides) if axis in table else sides
        for axis, sides in zip(AXES, defaults, strict=False)
    )


def _axis(entry: Entry, defaults: tuple[Side, Side]) -> tuple[Side, Side]:
    entries = _entries(entry, ENDS + DATA_KINDS)
    if not entries.keys() & ENDS:
        side = _side(entry)
        return side, side
    if entries.keys() & DATA_KINDS:
        raise entry.error("low and high cannot stand beside a condition for both; move it into one")
    low, high = (
        _side(entry.part(entries[end], end)) if end in entries else default
        for end, default in zip(ENDS, defaults, strict=True)
    )
    if (low.kind == "periodic") != (high.kind == "periodic"):
        raise entry.error('only one side is periodic; make both "periodic", or neither')
    return low, high


def _entries(entry: Entry, known: tuple[str, ...]) -> dict[str, object]:
    if not isinstance(entry.value, Mapping):
        return {}
    if any(match(name, ["neumann"]) for name in entry.value):
        raise entry.error('"neumann" takes no data; write { flux = VALUE } to prescribe a flux')
    return proper_keys(entry.key, entry.value, known)


def _side(entry: Entry) -> Side:
    if entry.is_word("neumann"):
        return Side("neumann")
    if entry.is_word("periodic"):
        return Side("periodic")
    entries = _entries(entry, DATA_KINDS)
    if len(entries) > 1:
        raise entry.error("dirichlet and flux exclude each other; give one to low, one to high")
    if "dirichlet" in entries:
        return Side("dirichlet", entry.part(entries["dirichlet"], "dirichlet").formula())
    if "flux" in entries:
        data = entry.part(entries["flux"], "flux").state_formula()
        vanishes = isinstance(data, Expression) and data.constant == 0
        return Side("neumann") if vanishes else Side("flux", data)
    close = nearest(entry.value, ("neumann", "periodic", *DATA_KINDS))
    form = f"{{ {close} = VALUE }}" if close in DATA_KINDS else f'"{close}"'
    remedy = f"did you mean {form}?" if close else f"use {_FORMS}"
    what = "an empty table" if isinstance(entry.value, Mapping) else shown(entry.value)
    raise entry.error(f"{what} is not a boundary condition; {remedy}")
