"""What the gradient of a calibration's loss costs, in pricings, by the number of coordinates."""

import jax

import vrpjax as vj
from tests.chains import quoted_by

from .timing import compiled, median_seconds, print_table

_JOBS = (
    ("Heston", "SPX"),
    ("SVJJ", "SPX"),
    ("Joint", "SPX"),
    ("ErakerYang", "VIX"),
    ("Joint", "VIX"),
)


def main() -> None:
    market, rows = vj.SVJJ(), []
    for model, underlying in _JOBS:
        table = quoted_by(market, market.steady_state(), underlying=underlying, strikes=50)
        objective = vj.objective(getattr(vj, model)(), vj.read_chain(table))
        loss, _ = compiled(objective.loss, objective.start)
        both, compiling = compiled(jax.value_and_grad(objective.loss), objective.start)
        seconds = median_seconds({"loss": loss, "both": both})
        rows.append(
            [
                f"{model}, {underlying}",
                str(len(objective.start)),
                f"{1e3 * seconds['loss']:.2f} ms",
                f"{seconds['both'] / seconds['loss']:.1f}",
                f"{compiling:.0f} s",
            ]
        )
    print_table(["Fit", "Coordinates", "Loss", "With its gradient, in losses", "Compile"], rows)


if __name__ == "__main__":
    main()
