"""What `calibrate` would search, with its default options."""

from vrpjax.calibration.objective import Objective


def problem_of(model, *targets, **options):
    return Objective(model, *targets, **options)._job.problem()
