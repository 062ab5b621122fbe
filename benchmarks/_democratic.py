"""Democratic PSO on the 10-bar truss in NumPy and SciPy: the peer of `dpso`.

The swarm's arithmetic is vectorised, and K and M are sums of matrices made once for each member.
"""

import numpy as np
from scipy.linalg import eigh

from benchmarks._trusses import published

PARTICLES, STEPS = 30, 200
LIMITS = np.array([7.0, 15.0, 20.0])
LOWER, UPPER = 0.645, 50.0


class Democratic:
    """With `stacked`, a swarm's eigenproblems go to NumPy at once, not to SciPy one by one."""

    def __init__(self, stacked: bool) -> None:
        model, self.stacked = published()["truss-10"], stacked
        self.bare = np.array(model.matrices(np.zeros(10)))
        self.members = np.array([model.matrices(unit) for unit in np.eye(10)]) - self.bare
        start, end = np.array(model.nodes)[np.transpose(model.members)]
        self.weights = 1e-4 * model.density * np.linalg.norm(end - start, axis=1)

    def analyse(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        K, M = (self.bare + np.tensordot(x, self.members, 1)).swapaxes(0, 1)
        if self.stacked:
            inverse = np.linalg.inv(np.linalg.cholesky(M))
            squares = np.linalg.eigvalsh(inverse @ K @ inverse.swapaxes(1, 2))
        else:
            pairs = zip(K, M, strict=True)
            squares = np.array([eigh(*p, eigvals_only=True, check_finite=False) for p in pairs])
        frequencies = np.sqrt(squares[:, :3]) / (2 * np.pi)
        return x @ self.weights, np.maximum(1 - frequencies / LIMITS, 0).sum(1)

    def run(self, seed: int) -> float:
        """The lightest feasible weight of one run."""
        chance, shape = np.random.default_rng(seed), (PARTICLES, 10)
        x, v, lightest = chance.uniform(LOWER, UPPER, shape), np.zeros(shape), np.inf
        p, p_weight, p_violation = x.copy(), np.full(PARTICLES, np.inf), np.zeros(PARTICLES)
        for exponent in np.linspace(1.5, 6, STEPS):
            weight, violation = self.analyse(x)
            lightest = weight.min(where=violation == 0, initial=lightest)
            f, p_f = weight * (1 + violation) ** exponent, p_weight * (1 + p_violation) ** exponent
            new = f < p_f
            p[new], p_weight[new], p_violation[new] = x[new], weight[new], violation[new]
            g = p[np.minimum(f, p_f).argmin()]

            behind = f[None] - f[:, None]
            votes = ((behind < 0) | (behind > np.ptp(f) * chance.random(behind.shape))) / f
            total = votes.sum(1, keepdims=True)
            d = (votes @ x - total * x) / np.where(total > 0, total, 1)
            r1, r2, r3 = chance.random((3, *shape))
            v = 0.5 * (v + 2 * r1 * (p - x) + 2 * r2 * (g - x) + 4 * r3 * d)
            x = x + v

            rows, columns = np.nonzero((x < LOWER) | (x > UPPER))
            source, choice, place = chance.random((3, len(rows)))
            recalled = p[(source * PARTICLES).astype(int), columns]
            recalled += (choice < 0.095) * 0.01 * (2 * place - 1) * (UPPER - LOWER)
            other = np.where(choice < 0.95, recalled, LOWER + place * (UPPER - LOWER))
            x[rows, columns] = other.clip(LOWER, UPPER)
        return float(lightest)
