import jax
import jax.numpy as jnp
import numpy as np
from jax.test_util import check_grads
from numpy.testing import assert_allclose

from vrpjax.numerics.autodiff import pointwise_derivatives


@pointwise_derivatives
def scaled_root(scale, x):
    def unsettled(y):
        return jnp.max(abs(y * y - scale * x)) > 1e-14

    return jax.lax.while_loop(unsettled, lambda y: (y + scale * x / y) / 2, x + 5)


def test_a_while_loop_gets_every_mode_to_second_order():
    x = jnp.array([1.0, 2.0, 3.0])
    assert_allclose(jax.grad(lambda s: scaled_root(s, x).sum())(4.0), np.sqrt(x).sum() / 4)
    check_grads(scaled_root, (2.0, x), order=2, modes=("fwd", "rev"))
