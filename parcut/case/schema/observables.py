"""The columns that a case adds to the history: integrals, probes and flows."""

from collections.abc import Mapping, Sequence

from parcut.case.entries import Entry, Table
from parcut.case.keys import ENDS, proper_keys
from parcut.case.names import check_columns
from parcut.case.specs.equation import Boundary, FieldSpec
from parcut.case.specs.formula import AXES, Formula
from parcut.case.specs.mesh import MeshSpec
from parcut.case.specs.output import Flow, Probe
from parcut.expressions.spelling import shown, suggestion

MOST_NAMES = 1_000
"""In each of the tables of integrals, probes, flows and slices."""
_EXAMPLES = {
    "integrals": 'formulas, as in { moment = "x^2" }',
    "probes": "points, as in { core = [0, 0.5] }",
    "flows": 'sides, as in { skin = "x.high" }',
}


def read_observables(
    table: Table, fields: Sequence[FieldSpec], mesh: MeshSpec, boundary: Boundary
) -> tuple[dict[str, Formula], dict[str, Probe], dict[str, Flow]]:
    """``fields`` are those of ``[fields]``, if the case has that."""
    given = {kind: named(table.get(kind, {}), example) for kind, example in _EXAMPLES.items()}
    columns: dict[str, Entry] = {}
    for kind, entries in given.items():
        check_columns(table.get(kind).key, entries, fields)
        for name, entry in entries.items():
            if (other := columns.setdefault(name, entry)) is not entry:
                raise entry.error(f"{other.key} has this column already; rename one of the two")
    members = [member for spec in fields for member in spec.members] or ["u"]
    return (
        {name: entry.state_formula(gradients=True) for name, entry in given["integrals"].items()},
        {name: _probe(entry, fields, mesh) for name, entry in given["probes"].items()},
        {name: _flow(entry, members, boundary) for name, entry in given["flows"].items()},
    )


def named(entry: Entry, example: str) -> dict[str, Entry]:
    """The entries of a table whose keys are the user's own names."""
    if not isinstance(entry.value, Mapping):
        raise entry.error(f"give a table of names and {example}, not {shown(entry.value)}")
    if len(entry.value) > MOST_NAMES:
        raise entry.error(
            f"there are {len(entry.value):,} and the limit is {MOST_NAMES:,}; remove some"
        )
    return {name: entry.part(value, name) for name, value in entry.value.items()}


def read_position(entry: Entry, mesh: MeshSpec, axis: int) -> float:
    """A coordinate in the box. One that misses a wall by rounding is moved onto it."""
    position, (low, high) = entry.number(), mesh.domain[axis]
    inside = min(max(position, low), high)
    if abs(position - inside) > 1e-9 * (high - low):
        raise entry.error(
            f"{AXES[axis]} = {position:.12g} is outside the box; keep it within "
            f"[{low:.12g}, {high:.12g}], as mesh.domain has it"
        )
    return inside


def _table(entry: Entry, keys: tuple[str, ...]) -> tuple[Entry, Table]:
    """The first key's entry and the whole table. A bare value stands for the first key."""
    if not isinstance(entry.value, Mapping):
        return entry, Table(entry.part({}))
    table = Table(entry.part(proper_keys(entry.key, entry.value, keys)))
    if keys[0] not in table:
        raise table.get(keys[0]).error("missing; add it, to say where to measure")
    return table.get(keys[0]), table


def _probe(entry: Entry, fields: Sequence[FieldSpec], mesh: MeshSpec) -> Probe:
    at, table = _table(entry, ("at", "value"))
    point, dimension = at.value if isinstance(at.value, list) else [at.value], len(mesh.cells)
    if len(point) != dimension:
        raise at.error(
            f"{shown(at.value)} does not fit the {dimension}D mesh.domain; "
            f"give [{', '.join(AXES[:dimension])}]{at.comma_hint(dimension)}"
        )
    first = fields[0].name + "[1]" * bool(fields[0].count) if fields else "u"
    if "value" not in table and sum(len(spec.members) for spec in fields) > 1:
        raise entry.error(
            "the case has several fields, so say what to measure, as in "
            f'{{ at = {shown(point)}, value = "{first}" }}'
        )
    return Probe(
        tuple(read_position(at.part(item), mesh, axis) for axis, item in enumerate(point)),
        table.get("value", first).state_formula(gradients=True),
    )


def _flow(entry: Entry, members: Sequence[str], boundary: Boundary) -> Flow:
    side, table = _table(entry, ("side", "field"))
    name, end = side.choice([f"{a}.{end}" for a in AXES[: len(boundary)] for end in ENDS]).split(
        "."
    )
    if boundary[axis := AXES.index(name)][0].kind == "periodic":
        raise side.error(f"{name} is periodic, so it has no wall; name a side of another axis")
    if "field" not in table and len(members) > 1:
        raise entry.error(
            "the case has several fields, so say whose flow it is, as in "
            f'{{ side = "{name}.{end}", field = "{members[0]}" }}'
        )
    field = table.get("field", members[0])
    return Flow(axis, end == "high", read_name(field, members, "one field or member"))


def read_name(entry: Entry, known: Sequence[str], kind: str) -> str:
    """One of the ``known`` names. A member may also be written as in a formula: eta[2]."""
    name = str(entry.value).strip().replace("[", "_").removesuffix("]")
    if name not in known:
        raise entry.error(
            f"{shown(entry.value)} is not {kind} of the case; {suggestion(name, known[:20])}"
        )
    return name
