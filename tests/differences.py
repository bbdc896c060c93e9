"""Gradients beside central differences."""

import jax
import numpy as np


def changes_by_leaf(function, *arguments):
    """For a small move in each leaf in turn: the gradient's change, and the function's own."""
    leaves, structure = jax.tree.flatten(arguments)
    gradient = jax.jit(jax.grad(lambda point: function(*point)))(arguments)
    for place, (leaf, slopes) in enumerate(zip(leaves, jax.tree.leaves(gradient), strict=True)):
        step = 1e-5 * np.asarray(leaf) * (1 + np.arange(leaf.size).reshape(leaf.shape))
        up, down = (
            function(*structure.unflatten([*leaves[:place], leaf + x, *leaves[place + 1 :]]))
            for x in (step, -step)
        )
        yield np.sum(slopes * step), (up - down) / 2
