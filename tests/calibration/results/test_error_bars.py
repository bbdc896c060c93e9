"""The errors of a linear problem that is shaped like a surface, where the truth is zero."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.calibration.noisy_quotes import NOISES, coverage_and_width, independent, mostly_shared
from vrpjax.calibration.results.noise import _restricted_likelihood
from vrpjax.calibration.results.uncertainty import coordinate_factors, reduce_rows
from vrpjax.numerics.blas import one_blas_thread

SIZE = 0.002


@pytest.fixture(autouse=True)
def _small_matrices():
    with one_blas_thread():
        yield


def surface(expiries, strikes):
    """Slopes of the vols in a short level, a long level, a skew and a curvature."""
    years, place = np.meshgrid(
        np.geomspace(0.05, 1, expiries), np.linspace(-1.5, 1, strikes), indexing="ij"
    )
    decay = np.exp(-3 * years)
    columns = [decay * (1 + 0.2 * place), 1 - decay, place * decay, place**2]
    return np.stack(columns, axis=-1).reshape(-1, 4)


def fitted(slopes, noise, *smile_sizes):
    """The misses and their stated errors."""
    scales = np.concatenate([np.full(sum(sizes), sum(sizes) ** -0.5) for sizes in smile_sizes])
    slopes, noise = slopes * scales[:, None], np.ravel(noise) * scales
    misses = np.linalg.lstsq(slopes, noise)[0]
    date = reduce_rows(slopes, slopes @ misses - noise, [*map(np.array, smile_sizes)])
    (factor,) = coordinate_factors([date], own=len(misses))
    return np.array([misses, np.linalg.norm(factor, axis=1)])


@pytest.mark.parametrize("kind", NOISES)
def test_intervals_hold_the_truth_without_being_wide(kind):
    rng, slopes = np.random.default_rng(0), surface(5, 14)
    trials = [fitted(slopes, SIZE * NOISES[kind](rng, 5, 14), [14] * 5) for _ in range(200)]
    covered, widths = coverage_and_width(trials)
    assert covered.min() >= 0.88
    assert widths[:3].max() < 1.7  # noise that is wholly shared leaves the curvature exact


def test_each_market_has_noise_of_its_own():
    rng, sizes = np.random.default_rng(0), [3, 20, 8, 20, 1, 12]
    is_quoted = (np.arange(20) < np.array(sizes)[:, None]).ravel()
    slopes = np.vstack([surface(6, 20)[is_quoted], surface(8, 1)])

    def noise():
        options = mostly_shared(rng, 6, 20).ravel()[is_quoted]
        return SIZE * np.append(options, 5 * rng.normal(size=8))

    trials = [fitted(slopes, noise(), sizes, [1] * 8) for _ in range(200)]
    covered, widths = coverage_and_width(trials)
    assert covered.min() >= 0.88
    assert widths.max() < 1.7


@pytest.mark.parametrize("expiries", [1, 2, 6])
@pytest.mark.parametrize("size", [0, 1e-9])
def test_exact_quotes_have_tiny_errors(expiries, size):
    noise = size * independent(np.random.default_rng(0), expiries, 12)
    _, errors = fitted(surface(expiries, 12)[:, 1:], noise, [12] * expiries)
    assert errors.max() < 1e-7


def test_a_level_that_the_fit_absorbs_is_no_surer_than_one_quote():
    slopes = np.vander(np.linspace(-1, 1, 30), 3)
    noise = SIZE * independent(np.random.default_rng(0), 1, 30)
    assert SIZE < fitted(slopes, noise, [30])[1, -1] < 10 * SIZE


@pytest.mark.parametrize("expiries", [8, 30])
def test_a_shape_that_every_smile_misses_is_not_blamed_on_their_levels(expiries):
    place, rng = np.tile(np.linspace(-1.5, 1, 60), expiries), np.random.default_rng(0)
    slopes = surface(expiries, 60)
    slopes[:, 0] += 0.01 * np.sin(20 * place)
    noise = SIZE * (np.sin(20 * place) + 0.1 * mostly_shared(rng, expiries, 60).ravel())
    assert fitted(slopes, noise, [60] * expiries)[1].max() < SIZE


def test_as_many_numbers_as_quotes_is_not_taken_for_exactness():
    misses, errors = fitted(np.eye(3), [0.001, -0.002, 0.003], [1, 1, 1])
    assert (errors > abs(misses)).all()


def test_the_likelihood_of_a_band_is_the_restricted_one(monkeypatch):
    monkeypatch.setattr("vrpjax.calibration.results.noise._MISFITS", np.ones(4))
    rng, scales = np.random.default_rng(0), np.array([0.1, 1.0, 30.0])
    basis, values = np.linalg.qr(rng.normal(size=(12, 3)))[0], rng.normal(size=12)
    contrasts = np.linalg.svd(basis)[0][:, 3:]
    seen, expected = values @ contrasts, []
    for scale in scales:
        covariance = contrasts.T * np.where(np.arange(12) < 5, scale, 1) @ contrasts
        distance = seen @ np.linalg.solve(covariance, seen)
        expected.append(np.exp(-distance / 2) / np.sqrt(np.linalg.det(covariance)))
    found = _restricted_likelihood(basis[:5], (contrasts @ seen)[:5], 5, scales)
    assert_allclose(found, np.divide(expected, max(expected)))


def fitted_together(noises):
    """The last date's misses and errors, where each date has its own short level."""
    slopes, count = surface(4, 12) / 48**0.5, len(noises)
    whole = np.hstack([np.kron(np.eye(count), slopes[:, :1]), np.tile(slopes[:, 1:], (count, 1))])
    noise = np.ravel(noises) / 48**0.5
    misses = np.linalg.lstsq(whole, noise)[0]
    residuals = np.split(whole @ misses - noise, count)
    dates = [reduce_rows(slopes, part, [np.full(4, 12)]) for part in residuals]
    return np.array([misses[-4:], np.linalg.norm(coordinate_factors(dates, own=1)[-1], axis=1)])


@pytest.mark.parametrize("dates", [2, 8])
def test_dates_that_share_parameters(dates):
    rng = np.random.default_rng(0)
    panels = (SIZE * mostly_shared(rng, 4 * dates, 12).reshape(dates, -1) for _ in range(100))
    covered, widths = coverage_and_width([*map(fitted_together, panels)])
    assert covered.min() >= 0.88
    assert widths.max() < 1.7
