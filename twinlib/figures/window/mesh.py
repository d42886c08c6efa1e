"""The source of the light at each corner of each pixel, from few rays.

A coarse mesh is traced, and then halved again and again. A new node is interpolated where the mesh
around it is smooth, and traced where it is not. Verbraeck and Eisemann (2021) adapt a grid too.
"""

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter

from ..._numerics.checks import Array
from ...sight import STRAIGHT, Eye
from .camera import Camera

HALVINGS = 4
#: A cell is traced if a straight line across it would be wrong by this many pixels. The cubics
#: that fill the other cells are far better than that.
ROUGH = 0.2
SMALLEST_PATCH = 4  # pixels; in a view that is otherwise dark, so small a patch of sky is found


def length(vectors: Array) -> Array:
    """Of vectors along the first axis."""
    return np.sqrt(np.einsum("i...,i...->...", vectors, vectors))


def _fours(nodes: Array, axis: int) -> list[Array]:
    """Every run of four nodes along an axis, as its first, second, third and fourth."""
    before, runs = (slice(None),) * axis, nodes.shape[axis] - 3
    return [nodes[*before, n : n + runs] for n in range(4)]


def _halved(nodes: Array, axis: int) -> Array:
    """The second node of each run, followed by the middle of the cubic through the run."""
    a, b, c, d = _fours(nodes, axis)
    shape = [2 * n if each == axis else n for each, n in enumerate(b.shape)]
    return np.stack([b, (9 * (b + c) - a - d) / 16], axis + 1).reshape(shape)


def _rough_cells(nodes: Array, stride: int) -> Array:
    """For the middle cell of each 4 × 4 nodes: whether it bends too much, or borders the dark."""
    runs = _fours(nodes[:3, :, 1:-2], 1), _fours(nodes[:3, 1:-2], 2)
    bend = sum(length(a - b - c + d) for a, b, c, d in runs) / 16
    pixel = sum(length(c - b) for _, b, c, _ in runs) / (2 * stride)
    lit = nodes[3] > 0
    mixed = (maximum_filter(lit, 4) != minimum_filter(lit, 4))[2:-1, 2:-1]
    unsure = stride > SMALLEST_PATCH and not lit.any()
    return (bend > ROUGH * pixel + STRAIGHT) | mixed | unsure


def corners(eye: Eye, camera: Camera) -> Array:
    """The rows of `Eye.trace`, in an array of shape (4, height + 1, width + 1)."""

    def traced(wanted: Array, stride: int) -> Array:
        # Each halving drops the outermost nodes, so a coarser mesh reaches further out.
        y, x = stride * np.array(np.nonzero(wanted)) - 2 * (stride - 1)
        return eye.trace(camera.directions(x, y)).T

    shapes = [np.array(camera.size[::-1]) + 1]
    for _ in range(HALVINGS):
        shapes.append((shapes[-1] + 7) // 2)
    stride, shape = 2**HALVINGS, shapes.pop()
    nodes = traced(np.ones(shape), stride).reshape(4, *shape).astype(np.float32)
    for height, width in reversed(shapes):
        wanted = _rough_cells(nodes, stride).repeat(2, 0).repeat(2, 1)[:height, :width]
        wanted[::2, ::2] = False  # those are known
        nodes, stride = _halved(_halved(nodes, 2), 1)[:, :height, :width], stride // 2
        nodes[:, wanted] = traced(wanted, stride)
    return nodes
