"""A seed's problem: a body, kinetics, materials, walls and data, all drawn at random."""

import re

from validation.generated import kinetics
from validation.generated.chance import Chance
from validation.generated.problem import Field, Problem, Table, Wall


def problem_of(seed: int) -> Problem:
    chance = Chance(f"problem {seed}")
    problem, thermal = _body(chance), chance.one_in(2)
    kind = chance.choice(kinetics.THERMAL if thermal else kinetics.OTHERS)
    kind(chance, problem)
    problem.features.add(kind.__name__)
    first = problem.fields[0]
    problem.steady = kind in (kinetics.heat, kinetics.cooling) and chance.one_in(8)
    if thermal:
        _drive(chance, problem, first)
    elif not (first.dynamics or first.count or problem.periodic[0]) and chance.one_in(4):
        _hold_initial_value(chance, problem, first)
    for field in problem.fields:
        if field.diffusion and not field.in_equilibrium:
            _vary_material(chance, problem, field, odds=2 if thermal else 6)
    if first.diffusion and not first.flux and problem.geometry == "cartesian" and chance.one_in(7):
        _carry(chance, problem, first)
    problem.breaks = sorted(set(problem.breaks))
    problem.features |= {"steady"} if problem.steady else set()
    return problem


def _body(chance: Chance) -> Problem:
    dimension = 1 + chance.one_in(8)
    problem = Problem(dimension, border=chance.choice([0.25, 0.5, 0.75]) if dimension == 1 else 0.5)
    if chance.one_in(5):
        problem.geometry = chance.choice(["cylindrical", "spherical"][: 3 - dimension])
        problem.inner_radius = chance.choice([0.0, 0.0, 0.25])
        problem.features.add("round")
    straight = problem.geometry == "cartesian"
    problem.periodic = (straight and chance.one_in(6), chance.one_in(4))[:dimension]
    problem.features |= {"2D"} if dimension > 1 else set()
    return problem


def _ends(problem: Problem) -> list[int]:
    """Those of the x axis that are walls."""
    if problem.periodic[0]:
        return []
    return [1] if problem.geometry != "cartesian" and not problem.inner_radius else [0, 1]


def _signal(chance: Chance, problem: Problem) -> str:
    """A function of time, of order 1."""
    kind = chance.choice(["wave", "ramp", "pulse", "switch", "burst", "table"])
    if problem.steady or chance.one_in(2.5):
        return str(chance.between(0.5, 1.5))
    problem.features.add(f"{kind} in time")
    on = chance.between(0.1, 0.7)
    if kind == "wave":
        return f"sin({chance.decades(3, 40)}*t)"
    if kind == "ramp":
        return f"(1 - exp(-{chance.decades(1, 30)}*t))"
    if kind == "pulse":
        return f"exp(-((t - {on})/{chance.decades(0.02, 0.2)})^2)"
    if kind == "switch":
        problem.breaks.append(on)
        return f"where(t < {on}, 0.2, 1)"
    if kind == "burst":
        problem.breaks += [on, off := round(on + chance.decades(0.01, 0.2), 4)]
        return f"where(t < {on}, 0, where(t < {off}, 1, 0))"
    times = sorted({0, 1, *(round(chance.uniform(0.05, 0.9), 2) for _ in range(4))})
    name = f"log{'abcd'[len(problem.tables)]}"
    problem.tables[name] = Table("t", [(time, chance.between(0, 1)) for time in times])
    problem.breaks += times[1:-1]
    return f"{name}(t)"


def _drive(chance: Chance, problem: Problem, field: Field) -> None:
    """Walls and a source, of which a uniform start needs at least one."""
    u, conductance = field.name, float(field.diffusion) ** 0.5
    across = f"*(1 + cos({1 + problem.periodic[-1]}*pi*y)/2)" * (problem.dimension > 1)
    for end in _ends(problem):
        kind = chance.choice(["dirichlet", "dirichlet", "flux", "convection", "radiation", None])
        if problem.steady and end == 1:
            kind = chance.choice(["dirichlet", "convection", "radiation"])
        if kind is None:
            continue
        signal, h = _signal(chance, problem) + across, f"{conductance * chance.decades(0.3, 5):.4g}"
        formula = {
            "dirichlet": signal,
            "flux": f"{conductance:.4g}*{signal}",
            "convection": f"{h}*({signal} - {u})",
            "radiation": f"{h}*((1 + {signal}/4)^4 - (1 + {u}/4)^4)",
        }[kind]
        field.walls[0, end] = Wall("dirichlet" if kind == "dirichlet" else "flux", formula)
        problem.features.add(f"{kind} wall")
    problem.steady &= bool(field.walls)
    if not field.walls or chance.one_in(3):
        field.source = f"{chance.between(1, 4)}*{_spot(chance, problem)}*{_signal(chance, problem)}"
        problem.features.add("source")


def _spot(chance: Chance, problem: Problem) -> str:
    if problem.dimension == 1 and chance.one_in(4):
        problem.features.add("jump in space")
        return f"where(x < {problem.border}, 1, 0)"
    moves = not problem.steady and chance.one_in(4)
    centre = "(0.2 + 0.6*t)" if moves else str(chance.between(0, 1))
    width = chance.decades(0.04, 0.3) if problem.dimension == 1 else chance.decades(0.25, 0.5)
    return f"exp(-{kinetics.distance(chance, problem, centre)}/{width}^2)"


def _hold_initial_value(chance: Chance, problem: Problem, field: Field) -> None:
    end = chance.choice(_ends(problem))
    field.walls[0, end] = Wall("dirichlet", re.sub(r"\bx\b", str(end), field.initial))
    problem.features.add("dirichlet wall")


def _vary_material(chance: Chance, problem: Problem, field: Field, odds: float) -> None:
    u = field.name
    if chance.one_in(odds):
        kinds = ["layers", "layers", "k(x)", "k(u)", "k(u)", "k table"]
        kind = chance.choice(kinds + ["k(t)"] * (not problem.steady))
        field.diffusion += {
            "layers": f"*where(x < {problem.border}, 1, {chance.decades(0.3, 20)})",
            "k(x)": f"*(1 + {chance.between(0.2, 0.6)}*cos(2*pi*x))",
            "k(u)": f"*exp({chance.between(-0.7, 1.5)}*tanh({u}))",
            "k(t)": f"*(1 + 0.6*sin({chance.between(2, 9)}*t))",
            "k table": f"*k{u}({u})",
        }[kind]
        if kind == "k table":
            points = [(at, chance.between(0.7, 1.5)) for at in (-4, chance.between(0.2, 0.8), 6)]
            problem.tables[f"k{u}"] = Table(u, points)
        problem.features.add(kind)
    if chance.one_in(1.5 * odds) and not field.count:
        kind = chance.choice(["layers", "capacity(x)", "capacity(u)", "enthalpy"])
        if kind == "enthalpy":
            melting = f"tanh(({u} - {chance.between(0.2, 0.7)})/{chance.decades(0.1, 0.3)})"
            field.enthalpy = f"{u} + {chance.between(0.1, 0.6)}*{melting}"
        else:
            field.capacity = {
                "layers": f"where(x < {problem.border}, 1, {chance.decades(0.3, 3)})",
                "capacity(x)": "1 + 0.5*cos(2*pi*x)",
                "capacity(u)": f"1 + {chance.between(0.2, 0.7)}*tanh({u})",
            }[kind]
        problem.features.add(kind)


def _carry(chance: Chance, problem: Problem, field: Field) -> None:
    """Advection, at a Péclet number of the whole box of up to 20."""
    diffusion = float(field.diffusion.partition("*")[0])
    speed = f"{min(diffusion * chance.decades(2, 20 / problem.dimension**2), 3):.4g}"
    passes = problem.periodic[0] or all(
        (0, end) in field.walls and field.walls[0, end].kind == "dirichlet" for end in (0, 1)
    )
    if passes:
        carried = chance.choice([field.name, f"{field.name}^2/2"])
        field.flux = [f"{speed}*{carried}", "0"][: problem.dimension]
        problem.features.add("flux")
    elif not problem.steady:
        field.reaction = f"{field.reaction or 0} - {speed}*dx({field.name})"
        problem.features.add("gradient")
