"""The steps of a flexible model, and their place in a chain's state.

In a zone, Vs is its spline times the exponential of a roughness. The roughness is a sum of steps,
less the cubic that fits them best: the spline stays the smooth part of the profile, and a step adds
only what no spline could. The number of steps is uniform up to the zone's most, their depths are
uniform, and their sizes follow a Laplace distribution. Where Vs must rise, steps go only upward and
lose only their mean. kernels/nodes.hpp samples them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from seisgpu.compute import constants
from seisgpu.inversion.models.zones import Zone

_FEATURES = {"sediment": 5, "crust": 8, "mantle": 6}


@dataclass(frozen=True)
class Roughness:
    """Of one zone. States are on (..., width)."""

    zone: Zone
    upward: bool
    features_at: int
    count_at: int

    @property
    def trend_orders(self) -> int:
        return 1 if self.upward else self.zone.degree + 1

    @property
    def features(self) -> slice:
        """The roughness at the top and at the base, and its Legendre coefficients."""
        return slice(self.features_at, self.features_at + _FEATURES[self.zone.name])

    @property
    def nodes(self) -> slice:
        return slice(self.count_at + 1, self.count_at + 1 + 2 * self.zone.nodes)

    def steps(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each node's fraction of the zone and its size, which is zero if it is unused."""
        nodes = states[..., self.nodes]
        return nodes[..., ::2], nodes[..., 1::2]

    def coefficients(self, states: np.ndarray, orders: int) -> np.ndarray:
        """The steps' Legendre series, as (..., order)."""
        fraction, size = self.steps(states)
        values = legendre.legvander(2 * fraction - 1, orders)
        before = values[..., [0, *range(orders - 1)]]
        return 0.5 * np.einsum("...n,...no->...o", size, before - values[..., 1:])

    def at(self, states: np.ndarray, fraction: np.ndarray) -> np.ndarray:
        """The roughness of (model, width) at fractions on (depth, model)."""
        series = self.coefficients(states, self.trend_orders).T.astype(np.float32)
        total = -legendre.legval(2 * fraction - 1, series, tensor=False)
        for depth, size in zip(*(x.T.astype(np.float32) for x in self.steps(states)), strict=True):
            total = total + size * (fraction >= depth)
        return total

    def draw(self, states: np.ndarray, generator: np.random.Generator) -> None:
        """Give (model, width) nodes from the prior, and their features."""
        shape = (len(states), self.zone.nodes)
        count = generator.integers(self.zone.nodes + 1, size=len(states))
        size = generator.laplace(0, self.zone.step_size, shape)
        nodes = np.stack([generator.random(shape), abs(size) if self.upward else size], axis=-1)
        nodes[np.arange(self.zone.nodes) >= count[:, None]] = 0
        states[:, self.count_at], states[:, self.nodes] = count, nodes.reshape(len(states), -1)
        series = self.coefficients(states, self.trend_orders + _FEATURES[self.zone.name] - 2)
        trend, rest = np.split(series, [self.trend_orders], axis=1)
        top = -trend @ (-1.0) ** np.arange(self.trend_orders)
        base = nodes[..., 1].sum(axis=1) - trend.sum(axis=1)
        states[:, self.features] = np.column_stack([top, base, rest])


def lay_out(zones: list[Zone], rising: tuple[str, ...], dims: int) -> dict[str, Roughness]:
    """The zones that have nodes, by name, in a state that begins with `dims` parameters."""
    rough, features_at = {}, dims
    count_at = dims + sum(_FEATURES[zone.name] for zone in zones if zone.nodes)
    for zone in (zone for zone in zones if zone.nodes):
        one = rough[zone.name] = Roughness(zone, zone.name in rising, features_at, count_at)
        features_at, count_at = one.features.stop, one.nodes.stop
    return rough


def node_table(rough: dict[str, Roughness]) -> np.ndarray:
    """(zone, NODE_FIELDS) of kernels/nodes.hpp."""
    field = constants("nodes")
    table = np.zeros((len(rough), field.NODE_FIELDS), np.float32)
    for row, one in zip(table, rough.values(), strict=True):
        row[field.MOST_NODES], row[field.COUNT_AT] = one.zone.nodes, one.count_at
        row[field.FEATURES_AT], row[field.FEATURE_COUNT] = one.features_at, _FEATURES[one.zone.name]
        row[field.TREND_ORDERS], row[field.UPWARD] = one.trend_orders, one.upward
        row[field.MEAN_SIZE] = one.zone.step_size
    return table
