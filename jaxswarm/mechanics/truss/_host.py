"""One design looked at once, in NumPy and SciPy: compiling would take far longer than solving."""

from dataclasses import dataclass

import numpy as np

from jaxswarm.mechanics.truss._assembly import Assembly
from jaxswarm.mechanics.truss._soundness import negligible
from jaxswarm.mechanics.truss._sparse import Matrix
from jaxswarm.mechanics.truss._structure import Structure


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What the methods of `Truss` with these names give."""

    nodes: np.ndarray
    areas: np.ndarray
    lengths: np.ndarray
    frequencies: np.ndarray
    mode_shapes: np.ndarray


def lowest_modes(
    structure: Structure, assembly: Assembly, terms: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies (count,) and shapes (count, nodes, dim) of a design that is no mechanism."""
    from scipy.linalg import eigh

    K, M = (_dense(matrix, terms) for matrix in (assembly.stiffness, assembly.mass))
    try:
        # The largest values of the inverse problem keep their digits when areas differ widely.
        inverses, vectors = eigh(M, K, subset_by_index=(len(K) - count, len(K) - 1))
    except np.linalg.LinAlgError:
        inverses = np.array([np.inf])
    if inverses[-1] * negligible(float) * (K.diagonal() / M.diagonal()).max() >= 1:
        raise ValueError("the truss is too near a mechanism: stiffen its softest part")
    vectors = (vectors / np.sqrt(inverses)).T[::-1]
    peaks = vectors[np.arange(count), np.abs(vectors).argmax(axis=1)]
    shapes = np.zeros((count, *structure.free.shape))
    shapes[:, structure.free] = vectors * np.sign(peaks)[:, None]
    return 1 / (2 * np.pi * np.sqrt(inverses[::-1])), shapes


def _dense(matrix: Matrix, terms: np.ndarray) -> np.ndarray:
    dense = np.zeros((matrix.size, matrix.size))
    dense[matrix.rows, matrix.columns] = matrix.table @ terms
    return dense
