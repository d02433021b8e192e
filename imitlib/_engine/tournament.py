"""A tournament tree: the least of many changing keys. Node 1 is the root, leaves come last."""

import numpy as np

from .jit import kernel


def tree_size(leaves: int) -> int:
    """The length of a tree's array."""
    return 2 << max(leaves - 1, 1).bit_length()


@kernel
def set_key(tree: np.ndarray, leaf: int, key: float) -> None:
    """Change a leaf, and its ancestors as far as it matters."""
    node = len(tree) // 2 + leaf
    while node >= 1 and tree[node] != key:
        tree[node] = key
        key = min(key, tree[node ^ 1])
        node //= 2


@kernel
def first_least(tree: np.ndarray, tolerance: float) -> int:
    """The earliest leaf within `tolerance` of the least key."""
    limit = tree[1] + tolerance
    node = 1
    while node < len(tree) // 2:
        node = 2 * node + (tree[2 * node] > limit)
    return node - len(tree) // 2
