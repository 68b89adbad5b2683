"""Small meshes of every kind."""

from contextlib import closing, contextmanager

from parcut.parallel.team import Team
from parcut.space.grid.axis import Axis
from parcut.space.grid.mesh import Mesh
from support.solve import gather

KINDS = {
    "n": {},
    "p": {"periodic": True},
    "d": {"dirichlet": (True, True)},
    "l": {"dirichlet": (True, False)},
    "h": {"dirichlet": (False, True)},
}


def box(kinds, cells, degree):
    """Unequal axes. A kind is Neumann, periodic, Dirichlet, or Dirichlet at the low or high end."""
    return tuple(
        Axis("xyz"[a], -a, 1 + a / 2, count, degree, diffusion=1 + a, **KINDS[kind])
        for a, (kind, count) in enumerate(zip(kinds, cells, strict=True))
    )


@contextmanager
def meshed(axes, comm=None):
    with closing(Team(comm)) as team, closing(Mesh(axes, team)) as mesh:
        yield mesh


def scatter(mesh, whole):
    field = mesh.field()
    field.array[...] = whole.reshape(mesh.global_shape)[mesh.box]
    return field


def collect(mesh, block):
    return gather(block.reshape(mesh.shape), mesh.box, mesh.team.comm).ravel()
