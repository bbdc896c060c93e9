"""What `calibrate` would search, with its default options."""

from vrpjax.calibration.fitting import Day, Job
from vrpjax.calibration.kinds import gather
from vrpjax.calibration.search.objective import Problem
from vrpjax.calibration.search.options import SearchOptions
from vrpjax.calibration.targets.options import QuoteOptions


def problem_of(model, *targets):
    day = Day(gather(targets, model, QuoteOptions()))
    return Problem.of(Job(model, model.steady_state(), SearchOptions(), day).space(), day.targets)
