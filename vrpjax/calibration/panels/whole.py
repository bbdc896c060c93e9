"""A whole panel as one function of one vector, for a user's own optimiser or sampler."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...core.model import Model
from ...core.state import State
from ..fitting import Job
from ..search.device.together import map_dates
from ..search.problem import PackedProblem, penalties
from ..search.stacks import Sharing, StackedPanel, alike, padded_stack
from .days import Panel, days_of


class WholePanel(eqx.Module):
    panel: StackedPanel
    places: Array
    """Of the residuals that are not padding, in order of date, among those of every stack."""

    def residuals(self, x: Array) -> Array:
        by_stack = map_dates(PackedProblem.residuals, self.panel, x)
        return jnp.concatenate([*map(jnp.ravel, by_stack)])[self.places]

    def point(self, x: Array) -> tuple[Model, State]:
        return self.panel.by_date([jax.vmap(PackedProblem.point)(*x) for x in self.panel.lanes(x)])


def whole_panel(job: Job, panel: Panel) -> tuple[WholePanel, Array, tuple[str, ...]]:
    """With its start, and the names of its coordinates."""
    days, refused = days_of(job, panel)
    if not days:
        raise ValueError("no date can be fitted. On {}: {}".format(*min(refused.items())))
    space, problems = job._replace(day=next(iter(days.values()))).space(), []
    space.warn_of_starts_out_of_bounds(job.model, job.state)
    for date, day in days.items():
        try:
            problems.append(job._replace(day=day).problem(space).packed(rough=False))
        except ValueError as error:
            refused[date] = str(error)
    if refused:
        raise ValueError("{} cannot be fitted, so leave it out: {}".format(*min(refused.items())))
    job.require_sound(space)

    is_shared, groups = space.is_shared_by_dates() & panel.shared, alike(problems)
    stacks = [padded_stack([problems[place] for place in group]) for group in groups]
    sharing = Sharing.of(len(days), is_shared)
    stacked = StackedPanel(tuple(stacks), tuple(groups), sharing)
    whole = WholePanel(stacked, jnp.asarray(_real_places(problems, stacked)))
    names = np.array(space.coordinate_names())
    own = [f"{name} on {date}" for date in days for name in names[~is_shared]]
    start = sharing.joined(np.tile(space.origin(), (len(days), 1)))
    return *jax.device_put((whole, start)), (*own, *names[is_shared].tolist())


def _real_places(problems: list[PackedProblem], panel: StackedPanel) -> np.ndarray:
    shapes = jax.eval_shape(lambda space: penalties(space, space.model), problems[0].space)
    penalised, places, first = sum(shape.size for shape in shapes), {}, 0
    for stack, dates in zip(panel.stacks, panel.dates, strict=True):
        widths = [*(part.places.shape[1] for part in stack.parts), penalised]
        for date in dates.tolist():
            counts = [*(len(part.places) for part in problems[date].parts), penalised]
            firsts = first + np.cumsum([0, *widths])
            places[date] = np.concatenate([*map(np.arange, firsts, firsts[:-1] + counts)])
            first = firsts[-1]
    return np.concatenate([places[date] for date in sorted(places)])
