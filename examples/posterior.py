"""What is the posterior of Heston's parameters? This needs `pip install blackjax`.

Vol errors are taken to be independent and normal, of unknown size, and the prior is flat in the
coordinates. Real errors are correlated along a smile, so real intervals would be wider.
"""

import blackjax
import jax
import jax.numpy as jnp
import pandas as pd
from made_up import spx_quotes

import vrpjax as vj

chain = vj.read_chain(spx_quotes())
fit = vj.calibrate(vj.Heston(), chain, progress=False)
objective = vj.objective(fit.model, chain, state=fit.state)
quotes = fit.quotes["used"].sum()


def log_density(x: jax.Array) -> jax.Array:
    return -quotes / 2 * jnp.log(objective.loss(x))


# The Jacobian at the fit gives the posterior's shape, so the sampler needs no warm-up.
slopes = jax.jit(jax.jacfwd(objective.residuals))(objective.start)
covariance = fit.rms_error**2 / quotes * jnp.linalg.inv(slopes.T @ slopes)
sampler = blackjax.nuts(log_density, step_size=0.7, inverse_mass_matrix=covariance)


@jax.jit
def sample(keys: jax.Array) -> jax.Array:
    def draw(state: blackjax.mcmc.hmc.HMCState, key: jax.Array) -> tuple[object, jax.Array]:
        state, _ = sampler.step(key, state)
        return state, state.position

    return jax.lax.scan(draw, sampler.init(objective.start), keys)[1]


models, states = jax.vmap(objective.point)(sample(jax.random.split(jax.random.key(0), 500)))
draws = pd.DataFrame(models.parameters | states.as_dict())[[*objective.names]]
print(draws.agg(["mean", "std"]).T.to_string(float_format="{:.5f}".format))
