import numpy as np

from seisgpu.earth import prem


def test_the_mantle_matches_the_mineos_card(real_data):
    card = np.loadtxt(real_data / "forward" / "prem_noocean.txt", skiprows=3)
    depth_km = 6371 - card[:, 0] / 1e3
    inside = (depth_km > 221) & (depth_km < 1500) & ~np.isin(depth_km.round(), (400, 670))
    ours = np.array([prem.mantle_at(depth) for depth in depth_km[inside]])
    assert len(ours) > 20
    np.testing.assert_allclose(ours, card[inside][:, [2, 3, 1]] / 1e3, rtol=2e-4)

    steps = prem.loss_steps()
    loss = (depth_km[inside, None] > steps[:, 0]) @ steps[:, 2]
    np.testing.assert_allclose(1 / loss, card[inside, 5], rtol=1e-3)
