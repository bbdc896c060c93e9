"""Can I bring my own optimiser? The objective is plain JAX, so a whole loop compiles as one.

The second part needs `pip install optimistix`.
"""

import jax
import optax
import optimistix
from made_up import spx_quotes

import vrpjax as vj

objective = vj.objective(vj.Heston(), vj.read_chain(spx_quotes()))
adam = optax.adam(optax.cosine_decay_schedule(0.1, steps := 1000))


def step(carry: tuple[jax.Array, optax.OptState], _: None) -> tuple[object, None]:
    x, memory = carry
    move, memory = adam.update(jax.grad(objective.loss)(x), memory)
    return (x + move, memory), None


(x, _), _ = jax.lax.scan(step, (objective.start, adam.init(objective.start)), length=steps)
print("optax", *objective.point(x))

solver = optimistix.LevenbergMarquardt(rtol=1e-6, atol=1e-6)
found = optimistix.least_squares(lambda x, _: objective.residuals(x), solver, objective.start)
print("optimistix", *objective.point(found.value))
