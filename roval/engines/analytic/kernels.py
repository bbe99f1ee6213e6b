"""The value of following a fixed policy for ever: a block-tridiagonal system, a block to a node."""

from roval.numerics.jit import F2, F3, kernel


@kernel
def solve_blocks(blocks: F3, below: F2, above: F2, right: F2, carried: F3) -> None:
    """Solves blocks[i] · v[i] − below[i] ∘ v[i−1] − above[i] ∘ v[i+1] = right[i], leaving v in `right`.

    It is an M-matrix, so elimination needs no pivoting. `blocks` is used up.
    """
    nodes, size = right.shape
    for i in range(nodes):
        block, ahead, known = blocks[i], carried[i], right[i]
        for s in range(size):
            for t in range(size):
                ahead[s, t] = above[i, s] if s == t else 0.0
                if i:
                    block[s, t] -= below[i, s] * carried[i - 1, s, t]
            if i:
                known[s] += below[i, s] * right[i - 1, s]
        for s in range(size):
            for other in range(size):
                ratio = block[other, s] / block[s, s] if other != s else 0.0
                if ratio != 0:
                    known[other] -= ratio * known[s]
                    for t in range(size):
                        block[other, t] -= ratio * block[s, t]
                        ahead[other, t] -= ratio * ahead[s, t]
        for s in range(size):
            known[s] /= block[s, s]
            for t in range(size):
                ahead[s, t] /= block[s, s]
    for i in range(nodes - 2, -1, -1):
        for s in range(size):
            for t in range(size):
                right[i, s] += carried[i, s, t] * right[i + 1, t]
