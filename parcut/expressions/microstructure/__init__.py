"""Random starts that are functions of the place, and so the same on any mesh and any ranks."""

from parcut.expressions.microstructure.box import RandomBox
from parcut.expressions.microstructure.grains import Grains
from parcut.expressions.microstructure.noise import Noise
from parcut.expressions.microstructure.voronoi import Voronoi

__all__ = ["Grains", "Noise", "RandomBox", "Voronoi"]
