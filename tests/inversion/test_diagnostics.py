import numpy as np
import pytest
from scipy.signal import lfilter

from seisgpu.inversion.mcmc.convergence import effective_size, rank_rhat, split_rhat


@pytest.mark.parametrize("memory", [0, 0.5, 0.9])
def test_effective_size_of_an_autoregression_is_its_closed_form(memory):
    noise = np.random.default_rng(0).normal(size=(64, 8200, 1))
    draws = lfilter([1], [1, -memory], noise, axis=1)[:, 200:]
    assert effective_size(draws) == pytest.approx(512_000 * (1 - memory) / (1 + memory), rel=0.1)
    assert rank_rhat(draws) < 1.01


def test_rhat_sees_a_chain_that_is_shifted_wider_drifting_or_stuck():
    draws = np.random.default_rng(0).normal(size=(4, 500, 4))
    draws[0, :, 0] += 1.5
    draws[0, :, 1] *= 4
    draws[:, :, 2] += np.linspace(0, 3, 500)
    draws[:, :, 3] = np.arange(4)[:, None]
    assert (rank_rhat(draws) > 1.1).all()
    assert split_rhat(draws)[1] < 1.01
