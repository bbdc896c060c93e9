"""QuantLib's Heston and Bates models, as peers."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import QuantLib as ql

SPOT = 100.0
TODAY = ql.Date(2, 1, 2024)
ql.Settings.instance().evaluationDate = TODAY


def flat(rate: float) -> ql.YieldTermStructureHandle:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, ql.Actual365Fixed()))


def build(values: Mapping[str, float]) -> ql.HestonModel:
    """From vrpjax's names. With a `jump_intensity` it is Bates's model."""
    curves = (flat(values.get("rate", 0.0)), flat(values.get("dividend", 0.0)))
    spot = ql.QuoteHandle(ql.SimpleQuote(SPOT))
    heston = [values[name] for name in ("variance", "kappa", "theta", "sigma", "rho")]
    if "jump_intensity" not in values:
        return ql.HestonModel(ql.HestonProcess(*curves, spot, *heston))
    log_mean = np.log1p(values["jump_mean"]) - values["jump_sd"] ** 2 / 2
    jumps = (values["jump_intensity"], log_mean, values["jump_sd"])
    return ql.BatesModel(ql.BatesProcess(*curves, spot, *heston, *jumps))


def call_pricer(
    engine: ql.PricingEngine, strikes: np.ndarray, days: np.ndarray
) -> Callable[[], np.ndarray]:
    """Builds the options once; each call prices them all afresh."""
    strikes, days = np.broadcast_arrays(strikes, days)
    options = [
        ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, k), ql.EuropeanExercise(TODAY + d))
        for k, d in zip(strikes.ravel().tolist(), days.ravel().tolist(), strict=True)
    ]
    for option in options:
        option.setPricingEngine(engine)

    def price() -> np.ndarray:
        for option in options:
            option.recalculate()
        return np.reshape([option.NPV() for option in options], strikes.shape)

    return price


def calibrate(
    start: Mapping[str, float], strikes: Sequence[float], days: Sequence[int], vols: Sequence[float]
) -> tuple[ql.HestonModel, float]:
    """Levenberg-Marquardt on implied-vol errors. Gives the model and their RMS."""
    model, curve = build(start), flat(0.0)
    is_bates = isinstance(model, ql.BatesModel)
    engine = ql.BatesEngine(model, 192) if is_bates else ql.ExponentialFittingHestonEngine(model)
    helpers = [
        ql.HestonModelHelper(
            ql.Period(int(d), ql.Days), ql.NullCalendar(), SPOT, float(k),
            ql.QuoteHandle(ql.SimpleQuote(float(vol))), curve, curve,
            ql.BlackCalibrationHelper.ImpliedVolError,
        )
        for k, d, vol in zip(strikes, days, vols, strict=True)
    ]  # fmt: skip
    for helper in helpers:
        helper.setPricingEngine(engine)
    model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(500, 50, 1e-8, 1e-8, 1e-8))
    return model, float(np.sqrt(np.mean([helper.calibrationError() ** 2 for helper in helpers])))
