"""The built-in models: fitting, ratios and sampling."""

import numpy as np
import pytest

import tecusum as tc
from tests.support import naive


def test_gaussian_fit_skips_missing_readings():
    model = tc.Gaussian.fit([[1, 10], [2, np.inf], [3, 14], [np.nan, None]], shift=-0.4)
    np.testing.assert_allclose(model.mean, [2, 12])
    np.testing.assert_allclose(model.sigma, [1, 8**0.5])
    assert model.shift == -0.4


def test_poisson_fit_skips_negative_counts():
    model = tc.Poisson.fit([[0, 1], [4, -999], [2, 2]], ratio=2)
    assert (model.rate.tolist(), model.ratio) == ([2, 1.5], 2)


def test_a_fitted_model_knows_its_number_of_sensors():
    model = tc.Gaussian.fit(np.random.default_rng(0).normal(size=(20, 7)))
    assert tc.Detector(model, tc.TECusum(), threshold=5).sensors == 7


@pytest.mark.parametrize("model", [tc.Gaussian([1, 2], 3, [0.4, -1]), tc.Poisson([4, 2], [1.5, 0.5])])
def test_llr_is_the_formula_and_zero_for_missing_readings(model):
    readings = np.array([[0, 7], [-1, np.nan], [np.inf, -np.inf]])
    np.testing.assert_allclose(model.llr(readings), naive.ratios(model, readings))


def test_samples_have_the_moments_of_the_model():
    rng = np.random.default_rng(0)
    fitted = tc.Gaussian.fit(tc.Gaussian([5, -3], [1, 2]).sample(rng, (20_000, 2)))
    np.testing.assert_allclose([fitted.mean, fitted.sigma], [[5, -3], [1, 2]], rtol=0.03)
    np.testing.assert_allclose(tc.Poisson([1, 9]).sample(rng, (20_000, 2)).mean(axis=0), [1, 9], rtol=0.03)


def test_parameters_cannot_change_behind_the_model():
    means = np.array([1.0, 2.0])
    model = tc.Gaussian(means)
    means[0] = np.nan
    assert model.mean.tolist() == [1, 2]
    with pytest.raises(ValueError, match="read-only"):
        model.mean[0] = 5
