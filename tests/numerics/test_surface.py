import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from vrpjax.numerics.surface import map_rows

SHAPES = [
    ((), ()), ((3,), ()), ((), (4,)), ((3,), (3,)), ((3, 1), (4,)), ((3,), (4, 1)),
    ((2, 1, 3), (4, 1)), ((3, 1), (3, 4)), ((0, 1), (4,)),
]  # fmt: skip


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
@pytest.mark.parametrize(("key_shape", "column_shape"), SHAPES)
def test_rows_broadcast_as_numpy_does(key_shape, column_shape, backend, monkeypatch):
    monkeypatch.setattr(jax, "default_backend", lambda: backend)
    rng = np.random.default_rng(0)
    keys, columns = (jnp.asarray(rng.random(shape)) for shape in (key_shape, column_shape))
    result = map_rows(lambda key, row: 10 * key + row, keys, columns)
    assert_allclose(result, 10 * keys + columns, strict=True)
