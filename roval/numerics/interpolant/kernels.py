"""Finding the cell that each point lies in, and reading the polynomial that is fitted there."""

from roval.numerics.jit import F1, F2, I1, I2, kernel, subroutine

# These are the columns of a cell's links. AXIS is that along which it is cut in two, or else its state.
AXIS, LOWER_PART = 0, 1
FITTED, UNTRIED, UNDEFINED = -1, -2, -3


@subroutine
def _parabola(node: int, x: float) -> float:
    """Return the parabola that is 1 at the first, second or third of -1, 0 and 1, and 0 at the others."""
    return 1 - x * x if node == 1 else x * (x + node - 1) / 2


@subroutine
def _fitted(fits: F2, cell: int, within: F1, is_coarse: int) -> float:
    """Return a cell's polynomial at a place from -1 to 1 along each axis.

    Its weights are first those of products of parabolas, each of which is 1 at one node of the cell's grid.
    Then come two for each axis, of the quartics that are 1 at -0.5 or at 0.5, and 0 on the grid. A coarse
    reading leaves those out.
    """
    axes, total = len(within), 0.0
    nodes = fits.shape[1] - 2 * axes
    for node in range(nodes):
        product, digits = fits[cell, node], node
        for axis in range(axes - 1, -1, -1):
            product *= _parabola(digits % 3, within[axis])
            digits //= 3
        total += product
    for axis in range(0 if is_coarse else axes):
        x, first = within[axis], nodes + 2 * axis
        total += 8 / 3 * (1 - x * x) * x * (fits[cell, first] * (x - 0.5) + fits[cell, first + 1] * (x + 0.5))
    return total


@kernel
def read_cells(
    points: F2, links: I2, bounds: F2, fits: F2, is_coarse: int, within: F1, cells: I1, values: F1
) -> None:
    """Move each point from its entry in `cells` down to an uncut cell, and write its value if that is fitted.

    `points` are [axis, point]. A cell's `bounds` are its low ends and then its high ends.
    """
    axes = len(points)
    for point in range(len(cells)):
        cell = cells[point]
        while links[cell, AXIS] >= 0:
            axis, lower = links[cell, AXIS], links[cell, LOWER_PART]
            cell = lower + (points[axis, point] > bounds[lower, axes + axis])
        cells[point] = cell
        if links[cell, AXIS] == FITTED:
            for axis in range(axes):
                low, high = bounds[cell, axis], bounds[cell, axes + axis]
                within[axis] = (2 * points[axis, point] - low - high) / (high - low)
            values[point] = _fitted(fits, cell, within, is_coarse)
