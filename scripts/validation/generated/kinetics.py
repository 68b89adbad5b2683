"""What goes on at a point. Each kind gives a problem its fields, which ``mixing`` then varies."""

from collections.abc import Callable

from validation.generated.chance import Chance
from validation.generated.problem import AXES, Field, Problem


def waves(chance: Chance, problem: Problem) -> str:
    """Between -1 and 1, and level at the walls."""
    double = 1 + problem.periodic[0]
    numbers = (1, 2) if problem.dimension > 1 or double > 1 else (1, 2, 5)
    total = " + ".join(f"{chance.between(-1, 1)}*cos({double * k}*pi*x)" for k in numbers)
    across = f"*(2 + cos({1 + problem.periodic[-1]}*pi*y))/3" * (problem.dimension > 1)
    return f"(({total})/{len(numbers)}{across})"


def distance(chance: Chance, problem: Problem, centre: str = "0") -> str:
    """A smooth stand-in for the squared distance from a point on the x axis."""
    along = f"sin(pi*(x - {centre}))^2/2" if problem.periodic[0] else f"(x - {centre})^2"
    if problem.dimension == 1:
        return f"({along})"
    across = "sin(pi*y)^2/2" if problem.periodic[1] else "y^2"
    return f"({along} + {chance.between(0.3, 1)}*{across})"


def drop(chance: Chance, problem: Problem, width: float) -> str:
    """1 near the origin and -1 beyond a front of about this width."""
    radius = chance.between(0.3, 0.55)
    return f"tanh(({radius}^2 - {distance(chance, problem)})/{2 * radius * width:.4g})"


def _width(chance: Chance, problem: Problem) -> float:
    """Of a front, which sets the nodes that the problem needs."""
    width = chance.decades(0.03, 0.08) if problem.dimension == 1 else chance.decades(0.2, 0.3)
    # The reference has one cell along y, which cannot hold the two fronts of a periodic axis.
    problem.periodic = (problem.periodic[0], False)[: problem.dimension]
    problem.nodes = max(round(2.2 / width), 12)
    return width


def heat(chance: Chance, problem: Problem) -> None:
    starts = ["0", "0", "1", f"0.5 + {waves(chance, problem)}"]
    spot = chance.decades(0.05, 0.3) if problem.dimension == 1 else chance.decades(0.25, 0.5)
    starts.append(f"exp(-{distance(chance, problem, str(chance.between(0, 1)))}/{spot}^2)")
    if problem.dimension == 1:
        starts.append(f"where(x < {problem.border}, 1, 0)")
    diffusion = chance.decades(0.01, 3) if problem.dimension == 1 else chance.decades(0.1, 2)
    problem.fields = [Field("u", chance.choice(starts), str(diffusion))]
    problem.nodes = 20 if problem.dimension == 1 else 12
    if "where" in problem.fields[0].initial:
        problem.features.add("jump in space")


def cooling(chance: Chance, problem: Problem) -> None:
    heat(chance, problem)
    problem.rate = chance.decades(0.5, 30)
    problem.fields[0].reaction = f"-{problem.rate}*({chance.choice(['u', 'u + u^3', 'sin(u)'])})"


def self_heating(chance: Chance, problem: Problem) -> None:
    heat(chance, problem)
    problem.rate = chance.between(0.3, 1.5)
    problem.fields[0].reaction = f"{problem.rate}*exp(2*tanh(u/2))"


def exchange(chance: Chance, problem: Problem) -> None:
    """Two temperatures, or a mobile and a trapped species."""
    heat(chance, problem)
    (u,), rate = problem.fields, chance.decades(1, 1e3)
    problem.rate, slower = 2 * rate, chance.choice([None, f"{float(u.diffusion) / 5:.4g}"])
    u.reaction = f"{rate}*(v - u)"
    problem.fields.append(Field("v", u.initial, slower, f"{rate}*(u - v)"))


def bistable(chance: Chance, problem: Problem) -> None:
    width, rate = _width(chance, problem), chance.decades(4, 40)
    start = chance.choice([drop(chance, problem, width), f"0.4*{waves(chance, problem)}"])
    reaction = f"{rate}*(1 - u^2)*(u + {chance.between(-0.2, 0.3)})"
    problem.fields = [Field("u", start, f"{rate * width**2 / 2:.4g}", reaction)]
    problem.rate = 2.5 * rate


def invasion(chance: Chance, problem: Problem) -> None:
    width, problem.rate = _width(chance, problem), chance.decades(3, 12)
    start = f"{chance.decades(1e-3, 1)}*exp(-{distance(chance, problem)}/{3 * width:.4g}^2)"
    season = chance.choice(["1", f"1 + cos({chance.between(5, 20)}*t)"])
    reaction, diffusion = f"{problem.rate}*u*({season} - u)", f"{problem.rate * width**2 / 3:.4g}"
    problem.fields = [Field("u", start, diffusion, reaction, has_origin=True)]


def brusselator(chance: Chance, problem: Problem) -> None:
    width, rate, b = _width(chance, problem), chance.decades(3, 15), chance.between(1.5, 3)
    spread, start = rate * width**2, f"1 + 0.4*{waves(chance, problem)}"
    problem.fields = [
        Field("a", start, f"{spread:.4g}", f"{rate}*(1 - {b + 1:.5g}*a + a^2*b)"),
        Field("b", str(b), f"{spread * chance.decades(0.5, 8):.4g}", f"{rate}*({b}*a - a^2*b)"),
    ]
    problem.rate = 6 * rate


def predators(chance: Chance, problem: Problem) -> None:
    width, rate = _width(chance, problem), chance.decades(8, 40)
    eaten, spread = f"a*b/(a + {chance.between(0.25, 0.45)})", f"{rate * width**2 / 2:.4g}"
    a, b = (f"0.35 + 0.25*{waves(chance, problem)}" for _ in range(2))
    problem.fields = [
        Field("a", a, spread, f"{rate}*(a*(1 - a) - {eaten})", has_origin=True),
        Field("b", b, spread, f"{rate}*(2*{eaten} - 0.7*b)", has_origin=True),
    ]
    problem.rate = 2 * rate


def epidemic(chance: Chance, problem: Problem) -> None:
    width, rate = _width(chance, problem), chance.decades(10, 30)
    ill, spread = f"{chance.decades(1e-5, 1e-2)}*(1.1 + {waves(chance, problem)})", rate * width**2
    recovery = chance.between(0.15, 0.5)
    problem.fields = [
        Field("a", "1", f"{spread:.4g}", f"-{rate}*a*b", has_origin=True),
        Field("b", ill, f"{spread:.4g}", f"{rate}*b*(a - {recovery})", has_origin=True),
    ]
    problem.rate = rate


def nerve(chance: Chance, problem: Problem) -> None:
    width, rate = _width(chance, problem), chance.decades(15, 60)
    start, reaction = f"(1 + {drop(chance, problem, width)})/2", f"{rate}*(a*(1 - a)*(a - 0.1) - b)"
    problem.fields = [
        Field("a", start, f"{rate * width**2 / 6:.4g}", reaction),
        Field("b", "0", None, f"{rate * chance.between(0.003, 0.01):.4g}*(a - 2*b)"),
    ]
    problem.rate = rate


def chemotaxis(chance: Chance, problem: Problem) -> None:
    """Cells climb the gradient of a signal that they make, which may be in equilibrium."""
    spread = chance.decades(0.03, 0.3)
    pull = f"{spread * chance.between(1, 3):.4g}*a"
    flux = [f"{pull}*d{axis}(b)" for axis in AXES[: problem.dimension]]
    cells = Field("a", f"1 + 0.8*{waves(chance, problem)}", str(spread), flux=flux, has_origin=True)
    signal = Field("b", "1", str(chance.decades(0.3, 2)), "5*(a - b)")
    if chance.one_in(2):
        signal.capacity, signal.initial = "0", None
        problem.features.add("equilibrium")
    problem.fields, problem.rate, problem.nodes = [cells, signal], 5, 20 // problem.dimension
    problem.features.add("flux")


def joule_heating(chance: Chance, problem: Problem) -> None:
    """A potential in equilibrium, whose gradient heats the body."""
    heat(chance, problem)
    problem.fields[0].reaction = f"{chance.between(0.5, 3)}*dx(p)^2"
    source = f"3*cos({1 + problem.periodic[0]}*pi*x)*(1 + t)"
    problem.fields.append(Field("p", None, "0.3", "0.5*u - 2*p", source, capacity="0"))
    problem.features |= {"equilibrium", "gradient"}


def allen_cahn(chance: Chance, problem: Problem) -> None:
    width, rate = _width(chance, problem), chance.decades(4, 40)
    start = chance.choice([drop(chance, problem, width), f"0.4*{waves(chance, problem)}"])
    field = Field("p", start, dynamics="allen-cahn", gradient_energy=round(width**2 / 2, 6))
    field.mobility, problem.fields, problem.rate = str(rate), [field], 2 * rate
    problem.energy_density = f"(p^2 - 1)^2/4 - {chance.between(-0.1, 0.2)}*(p - p^3/3)"
    if chance.one_in(3):
        field.mobility = f"{rate}*(1 - 0.6*p^2)"
        problem.features.add("mobility")
    if chance.one_in(3):
        problem.energy_density += f" + {field.gradient_energy}*(1 + p)^2/8*dx(p)^2"
        problem.features.add("gradient")


def solidification(chance: Chance, problem: Problem) -> None:
    """A phase field that releases latent heat."""
    width, rate = _width(chance, problem), chance.decades(5, 30)
    phase = Field("p", drop(chance, problem, width), dynamics="allen-cahn", mobility=str(rate))
    phase.gradient_energy, problem.rate = round(width**2 / 2, 6), 2 * rate
    diffusion = f"{rate * width**2 * chance.between(1, 4):.4g}"
    problem.fields = [phase, Field("u", str(-chance.between(0.2, 0.6)), diffusion, "dt(p)/2")]
    problem.energy_density = "(p^2 - 1)^2/4 + u*(p - 2*p^3/3 + p^5/5)"
    problem.features.add("dt")


def cahn_hilliard(chance: Chance, problem: Problem) -> None:
    width, rate = _width(chance, problem), chance.decades(10, 60)
    mixed = f"{chance.between(-0.2, 0.2)} + 0.5*{waves(chance, problem)}"
    start = chance.choice([mixed, mixed, f"0.9*{drop(chance, problem, 1.5 * width)}"])
    field = Field("c", start, dynamics="cahn-hilliard", gradient_energy=round(width**2 / 2, 6))
    field.mobility = f"{rate * field.gradient_energy:.4g}"
    problem.fields, problem.energy_density, problem.rate = [field], "(c^2 - 1)^2/4", 2
    if chance.one_in(3):
        field.mobility += "*(1 - 0.6*c^2)"
        problem.features.add("mobility")


def grains(chance: Chance, problem: Problem) -> None:
    width, rate = _width(chance, problem), chance.decades(4, 25)
    start = f"0.3 + 0.2*cos(2*pi*x + {chance.between(1.5, 2.5)}*i) + 0.1*{waves(chance, problem)}"
    field = Field("eta", start, dynamics="allen-cahn", mobility=str(rate), has_origin=True)
    field.gradient_energy, field.count = round(width**2 / 2, 6), 4 - problem.dimension
    field.bounds = chance.choice([None, (0.0, 1.0)])
    problem.fields, problem.rate = [field], 2 * rate
    problem.energy_density = "sum(eta^4/4 - eta^2/2) + 0.75*(sum(eta^2)^2 - sum(eta^4))"


def winding(chance: Chance, problem: Problem) -> None:
    """A vector of length about 1, whose direction evens out."""
    width, rate = _width(chance, problem), chance.decades(4, 25)
    start = f"0.7*cos({chance.between(2, 5)}*{waves(chance, problem)} + i*pi/2)"
    diffusion, reaction = f"{rate * width**2:.4g}", f"{rate}*v*(1 - sum(v^2))"
    problem.fields = [Field("v", start, diffusion, reaction, count=2, has_origin=True)]
    problem.rate = 2 * rate


Kind = Callable[[Chance, Problem], None]

THERMAL: list[Kind] = [heat, heat, heat, heat, cooling, self_heating, exchange, joule_heating]
"""Their first field may have any value, so it takes any wall, source and material."""
OTHERS: list[Kind] = [
    *(bistable, invasion, brusselator, predators, epidemic, nerve, chemotaxis),
    *(allen_cahn, solidification, cahn_hilliard, cahn_hilliard, grains, winding),
]
