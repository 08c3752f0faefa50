"""Seeds. Replicate k draws from the k-th child of a `SeedSequence`, wherever it runs."""

import secrets

import numpy as np

from ...datasets._utils.arguments import require_integer

Seed = int | np.random.SeedSequence | np.random.Generator | None


def root_seed(seed: Seed) -> int:
    """The seed as an integer that can be recorded. None gives a fresh one."""
    if seed is None:
        return secrets.randbits(32)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    if isinstance(seed, np.random.SeedSequence):
        return int(seed.generate_state(1, np.uint64)[0]) >> 1
    return require_integer("seed", seed)


def child_seed(root: int, *path: int) -> int:
    """The seed of a descendant: `child_seed(root, k)` is that of the k-th child."""
    return root_seed(np.random.SeedSequence(root, spawn_key=path))


def child_seeds(seed: Seed, n: int) -> list[int]:
    """The seeds of the first `n` replicates."""
    root = root_seed(seed)
    return [child_seed(root, k) for k in range(n)]


def generator(seed: Seed) -> np.random.Generator:
    """A random generator of its own, which kernels accept too."""
    return np.random.default_rng(root_seed(seed))
