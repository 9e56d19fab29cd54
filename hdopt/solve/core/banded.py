"""A symmetric linear system that is banded once its unknowns are put in order."""

from itertools import pairwise

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import coo_array, csr_array

from hdopt.arrays import Array, Indices

REFINEMENTS = 2
MOST_GROWTH = 100.0  # in an entry, from eliminating one direction


class Banded:
    """`position` is where each unknown stands along the band."""

    def __init__(self, matrix: coo_array, position: Indices) -> None:
        self.position = position
        at = position[matrix.row], position[matrix.col]
        self.matrix = csr_array((matrix.data, at), shape=matrix.shape)
        self.reach = max(int(np.abs(at[0] - at[1]).max()), 1)

    def solve(self, right: Array) -> Array:
        """By LAPACK's banded LU factorisation, for each column of `right`."""
        entries, reach = self.matrix.tocoo(), self.reach
        band = np.zeros((3 * reach + 1, len(right)), order="F")
        band[2 * reach + entries.row - entries.col, entries.col] = entries.data
        factors, pivots, failed = lapack.dgbtrf(band, reach, reach, overwrite_ab=True)
        if failed:
            raise np.linalg.LinAlgError("the banded system is singular")
        ordered, found = np.empty_like(right), np.zeros_like(right)
        ordered[self.position] = right
        for _ in range(REFINEMENTS + 1):
            found += lapack.dgbtrs(factors, reach, reach, ordered - self.matrix @ found, pivots)[0]
        return found[self.position]

    def negative_eigenvalues(self) -> int:
        """Their number, by Sylvester's law of inertia and elimination block by block.

        Each block is eliminated in its own eigenvectors. One that would make the next block grow
        is put off, and joins that block.
        """
        entries, side = self.matrix.tocoo(), self.reach
        count = -(-self.matrix.shape[0] // side) + 1
        # Each block on the diagonal, and the one to its right. What fills them up is the identity.
        blocks = np.zeros((count * side, 2 * side))
        filling = np.arange(self.matrix.shape[0], count * side)
        blocks[filling, filling % side] = 1
        column = entries.col - entries.row // side * side
        blocks[entries.row[column >= 0], column[column >= 0]] = entries.data[column >= 0]
        strips, negative = blocks.reshape(count, side, 2 * side), 0
        front = strips[0, :, :side]
        for strip, following in pairwise(strips):
            spectrum, vectors = np.linalg.eigh(front)
            coupling = vectors[-side:].T @ strip[:, side:]
            safe = np.vecdot(coupling, coupling) <= MOST_GROWTH * np.abs(spectrum)
            safe &= spectrum != 0
            negative += int(np.sum(spectrum[safe] < 0))
            rest = following[:, :side] - (coupling[safe].T / spectrum[safe]) @ coupling[safe]
            front = np.block(
                [[np.diag(spectrum[~safe]), coupling[~safe]], [coupling[~safe].T, rest]]
            )
        return negative + int(np.sum(np.linalg.eigvalsh(front) < 0))
