"""The Voronoi cells of points in a box, as convex polytopes, and the distance to one."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parcut.expressions.microstructure.box import Array

FIRST_NEIGHBOURS = 16
"""A cell is first cut by so many of the nearest sites for each axis, and by more if need be."""


@dataclass(frozen=True)
class Polytope:
    """One cell, measured from its site.

    Points are columns (p, 1). So a row (a, b) of the tables gives a · p + b by a matrix product.
    """

    neighbours: frozenset[int]
    """The other cells with which it shares a face."""
    corners: Array
    """The low and the high corner of the box around it."""
    faces: Array
    """The height above each face's plane."""
    along: Array
    """The position along each edge, from the vertex v at which it starts."""
    starts: Array
    """|p - v|² - |p|², for the same vertices."""
    lengths: Array

    def heights(self, points: Array) -> Array:
        """How far each point is above the highest face: no more than its distance, if outside."""
        return np.asarray((self.faces @ points).max(axis=0))

    def distances(self, points: Array) -> Array:
        """From points that are outside the cell."""
        heights, normals = self.faces @ points, self.faces[:, :-1]
        result = heights.max(axis=0)
        # The nearest point is on the highest face, if the foot on its plane is in the cell.
        heights -= (normals @ normals.T).take(heights.argmax(axis=0), axis=1) * result
        beyond = np.flatnonzero(heights.max(axis=0) > 1e-12 * result)
        # Otherwise it is on an edge.
        points = points[:, beyond]
        position = self.along @ points
        foot = np.minimum(np.maximum(position, 0), self.lengths)
        position *= 2
        position -= foot
        position *= foot
        squares = (self.starts @ points - position).min(axis=0) + (points[:-1] ** 2).sum(axis=0)
        result[beyond] = np.maximum(np.sqrt(abs(squares)), result[beyond])
        return result


def periodic_shifts(sides: Array, periodic: Sequence[bool]) -> Array:
    """The moves to the box itself and to each of its images around it, shaped [image, axis]."""
    return np.array(list(itertools.product(*([0, -1, 1] if p else [0] for p in periodic)))) * sides


def polytopes_of(sites: Array, sides: Array, periodic: Sequence[bool]) -> list[Polytope]:
    """Each site's cell, cut off at the walls. The box starts at 0, and has two or three axes."""
    from scipy.spatial import HalfspaceIntersection, KDTree  # slow to import

    dimension, cells = len(sides), []
    images = (periodic_shifts(sides, periodic)[:, None] + sites).reshape(-1, dimension)
    tree, outward = KDTree(images), np.vstack([-np.eye(dimension), np.eye(dimension)])
    for number, site in enumerate(sites):
        room = np.where(periodic, sides / 2, [site, sides - site]).ravel()
        walls, count = np.column_stack([outward, -room]), FIRST_NEIGHBOURS * dimension
        while True:
            gaps, near = (found[1:] for found in tree.query(site, min(count, len(images))))
            others = near % len(sites) != number
            bisectors = np.column_stack([(images[near] - site) / gaps[:, None], -gaps / 2])
            planes = np.vstack([bisectors[others], walls])
            shape = HalfspaceIntersection(planes, np.zeros(dimension))
            # A site cannot cut the cell if it is over twice as far as the farthest vertex.
            reach = 2 * np.linalg.norm(shape.intersections, axis=1).max()
            if count >= len(images) or gaps[-1] > reach:
                break
            count *= 2
        owners = near[others] % len(sites)
        cells.append(_polytope(planes, owners.tolist(), shape.intersections, shape.dual_facets))
    return cells


def _polytope(
    planes: Array, owners: list[int], vertices: Array, meeting: list[list[int]]
) -> Polytope:
    """``owners`` are the cells beyond the first planes, and ``meeting`` each vertex's planes."""
    touches = np.zeros((len(vertices), len(planes)))
    for row, own in zip(touches, meeting, strict=True):
        row[own] = 1
    first, second = np.nonzero(np.triu(touches @ touches.T >= vertices.shape[1] - 1, 1))
    starts, edges = vertices[first], vertices[second] - vertices[first]
    lengths = np.linalg.norm(edges, axis=1, keepdims=True)
    directions = edges / np.where(lengths > 0, lengths, 1)
    faces = np.flatnonzero(touches.any(axis=0))
    return Polytope(
        frozenset(owners[face] for face in faces.tolist() if face < len(owners)),
        np.array([vertices.min(axis=0), vertices.max(axis=0)]),
        planes[faces],
        np.column_stack([directions, -(directions * starts).sum(axis=1)]),
        np.column_stack([-2 * starts, (starts**2).sum(axis=1)]),
        lengths,
    )
