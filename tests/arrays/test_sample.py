"""`arrays.sample` on distributions whose answer is known."""

import numpy as np
import pytest
from scipy import stats

from seisgpu import arrays
from seisgpu.compute import cuda_device
from seisgpu.errors import InputError

MEAN, SIGMA = np.array([3e4, -2e-3, 0.5]), np.array([20, 1e-4, 1.0])
COVARIANCE = np.outer(SIGMA, SIGMA) * np.array([[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]])
BOX = {"low": MEAN - 200 * SIGMA, "high": MEAN + 90 * SIGMA}


def gaussian(x):
    return -0.5 * (np.linalg.solve(COVARIANCE, (x - MEAN).T) * (x - MEAN).T).sum(axis=0)


@pytest.mark.parametrize("constant", [0, -1e9, 1e9])
def test_a_narrow_correlated_gaussian_whatever_its_constant(constant):
    found = arrays.sample(lambda x: gaussian(x) + constant, **BOX)
    assert found.converged
    assert found.rhat.max() < 1.01
    assert found.ess.min() >= 4000
    np.testing.assert_allclose((found.samples.mean(axis=0) - MEAN) / SIGMA, 0, atol=0.06)
    np.testing.assert_allclose(
        (np.cov(found.samples.T) - COVARIANCE) / np.outer(SIGMA, SIGMA), 0, atol=0.08
    )


def test_the_box_and_impossible_models_cut_the_distribution():
    def exponential(x):
        assert (x >= [0, -1]).all()
        assert (x <= [3, 1]).all()
        return np.where(x[:, 1] < 0.9, np.where(x[:, 1] < 0, np.nan, -np.inf), -x[:, 0])

    first, second = arrays.sample(exponential, [0, -1], [3, 1]).samples.T
    assert stats.kstest(first, stats.truncexpon(3).cdf).statistic < 0.03
    assert stats.kstest(second, stats.uniform(0.9, 0.1).cdf).statistic < 0.03


@pytest.mark.parametrize("tempering", [False, True])
def test_two_modes_keep_their_shares(tempering):
    def mixture(x):
        near, far = (-0.5 * ((x - centre) ** 2).sum(axis=1) for centre in (-6, 6))
        return np.logaddexp(near + np.log(0.75), far + np.log(0.25))

    found = arrays.sample(mixture, [-20, -20], 20, tempering=tempering, min_ess=1500)
    assert (found.samples[:, 0] > 0).mean() == pytest.approx(0.25, abs=0.04)


def test_a_seed_repeats_a_run_and_a_spent_budget_is_reported(caplog):
    first, again, other = (
        arrays.sample(gaussian, **BOX, seed=x, max_evaluations=2000) for x in (1, 1, 2)
    )
    np.testing.assert_array_equal(first.samples, again.samples)
    assert not np.array_equal(first.samples, other.samples)
    assert not first.converged
    assert "Raise max_evaluations" in caplog.text


@pytest.mark.parametrize(
    ("function", "changes", "message"),
    [
        (lambda x: gaussian(x).sum(), {}, "a number for each"),
        (lambda x: gaussian(x) * np.nan, {}, "finite for 0 of"),
        (lambda x: gaussian(x) + np.inf, {}, "returned infinity"),
        (None, {}, "must be a function"),
        (gaussian, {"low": BOX["high"]}, "below high"),
        (gaussian, {"low": [0, 0]}, "parameters alike"),
        (gaussian, {"chains": 20}, "^chains cannot be 20"),
        (gaussian, {"max_evaluations": 1}, "^max_evaluations cannot be 1"),
    ],
)
def test_bad_input_is_refused(function, changes, message):
    with pytest.raises(InputError, match=message):
        arrays.sample(function, **BOX | changes)


@pytest.mark.slow
def test_cupy_bounds_keep_the_models_on_the_device(gpu):
    cupy = cuda_device.find_cupy()

    def normal(x):
        assert isinstance(x, cupy.ndarray)
        return -0.5 * x[:, 0] * x[:, 0]

    found = arrays.sample(
        normal, cupy.asarray([-9.0]), 9, chains=32, max_evaluations=4000, target_rhat=1
    )
    assert isinstance(found.samples, cupy.ndarray)
    assert found.samples.get().std() == pytest.approx(1, abs=0.15)
