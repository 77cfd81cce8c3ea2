"""One site's chains between launches: their schedule, their tuning and when they stop.

A run anneals from the prior to the posterior, settles, and then samples. Only the samples count.
Everything here depends on the site alone, so no result depends on its batch or on threads.
"""

from dataclasses import dataclass, field

import numpy as np

from seisgpu.compute import constants
from seisgpu.inversion.mcmc.convergence import effective_size, rank_rhat, split_rhat
from seisgpu.inversion.settings import SamplerSettings

MAX_STEPS = 200  # in one launch
IMPOSSIBLE = constants("sampler").IMPOSSIBLE
# On the surrogate, without and with nodes. A walk then costs about as much as a forward model.
_LONGEST_WALKS = (96, 240)
_WALK_SHARES = (0.5, 0.7)  # of the steps
# Among Gaussian steps, which mix little, more and shorter walks do as much in a quarter less time.
_LONGEST_ADDED_WALK, _ADDED_WALK_SHARE = 64, 0.8
_FOLLOWING_RIDGE = 0.05
_SETTLING_ROUNDS = 6
_WARM_UP_SHARE = 0.4  # of the budget, at most
_DISCARDED_SHARE = 0.2  # of the samples, from their start
_GOOD_ACCEPTANCE = 0.25  # of the models evaluated


def _no_rows() -> np.ndarray:
    return np.empty((0, 0), np.float32)


@dataclass
class Chains:
    """Arrays and numbers only, for checkpoints. A state ends in its log-likelihood."""

    entropy: np.ndarray  # seeds this site's random numbers
    state: np.ndarray  # (chain, width + 1)
    history: np.ndarray  # (chain, record, width + 1), one record each `stride` steps
    zones: np.ndarray  # those that have nodes, as kernels/nodes.hpp describes them
    is_skewed: bool = False  # whether the first parameter is
    stride: int = 1
    steps: int = 0  # since `history` began
    rounds: int = 0
    evaluated: int = 0
    inverse_temperature: float = 1.0
    cooling: float = 1.6  # the growth of the inverse temperature in a round
    warm_up_steps: int = 40  # in a round
    step_scale: float = 1.0
    settling: int = _SETTLING_ROUNDS  # warm-up rounds left once at the posterior
    next_check: int = 0  # of convergence, in steps
    tempered: bool = False  # whether the wide search has been made
    finished: bool = False
    best: np.ndarray = field(default_factory=_no_rows)  # accepted states of least misfit
    last: np.ndarray = field(default_factory=_no_rows)  # the states accepted last
    surrogate: np.ndarray = field(default_factory=_no_rows)
    fitted_at: int = 0  # the surrogate, in steps
    walk_steps: float = 24.0
    memory: np.ndarray = field(default_factory=_no_rows)  # the target's own

    @classmethod
    def from_prior(
        cls, entropy: np.ndarray, draws: np.ndarray, chains: int, zones: np.ndarray | None = None
    ) -> "Chains":
        """`draws`, (chain * record, width), start the chains and guide their first moves."""
        states = np.pad(draws, ((0, 0), (0, 1))).astype(np.float32)
        history = states.reshape(chains, -1, states.shape[1])
        zones = _no_rows() if zones is None else zones
        return cls(entropy, history[:, 0].copy(), history, zones, best=states[:0], last=states[:0])

    @property
    def dims(self) -> int:
        """Of the point in the unit cube, with which a state begins."""
        if not len(self.zones):
            return self.state.shape[1] - 1
        return int(self.zones[0, constants("nodes").FEATURES_AT])

    @property
    def features(self) -> int:
        return int(self.zones[:, constants("nodes").FEATURE_COUNT].sum()) if len(self.zones) else 0

    def watched(self, states: np.ndarray) -> np.ndarray:
        """What must converge: the point, and the features, which stand for the nodes."""
        watched = states[..., : self.dims + self.features].copy()
        # With no node a feature is zero but for rounding, which ranks would magnify.
        features = watched[..., self.dims :]
        features[abs(features) < 1e-4] = 0
        return watched[..., watched.any(axis=(0, 1)) | (np.arange(watched.shape[-1]) < self.dims)]

    @property
    def samples(self) -> np.ndarray:
        """(chain, record, width + 1)."""
        return self.history[:, int(_DISCARDED_SHARE * self.history.shape[1]) :]

    def draws(self, count: int) -> np.ndarray:
        """At most `count` evenly spread samples of each chain."""
        records = self.samples.shape[1]
        return self.samples[:, np.linspace(0, records - 1, min(count, records)).round().astype(int)]

    def generator(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([*self.entropy.tolist(), self.rounds, purpose])

    def next_steps(self, settings: SamplerSettings) -> int:
        """Steps for the next launch. The first has none: it finds out how hot to start."""
        if self.rounds == 0:
            return 0
        tries = 2 if settings.sampler == "dram" else 1
        left = ((settings.samples - self.evaluated) // len(self.state) - 1) // tries
        if self.settling:
            share = settings.samples // (50 * tries * len(self.state))
            return min(self.warm_up_steps, max(share, 2), left)
        return min(MAX_STEPS, left)

    def past_states(self, count: int, generator: np.random.Generator) -> np.ndarray:
        """A random choice, as (state, width)."""
        chains, records, width = self.history.shape
        age, chain = np.divmod(generator.integers(self.samples[..., 0].size, size=count), chains)
        return self.history.reshape(-1, width).take((chain + 1) * records - 1 - age, axis=0)[:, :-1]

    def wants_surrogate(self, settings: SamplerSettings) -> bool:
        """A new fit is due each round while settling, and ever more rarely after that."""
        arrived = self.inverse_temperature == 1 and self.settling < _SETTLING_ROUNDS - 1
        is_due = self.settling > 0 or self.steps >= 3 * self.fitted_at
        return settings.takes_walks and arrived and is_due

    def controls(self, settings: SamplerSettings) -> list[float]:
        """`Control` of kernels/sampler.hpp."""
        named = {
            "STEPS": self.next_steps(settings),
            "INVERSE_TEMPERATURE": self.inverse_temperature,
            "STEP_SCALE": self.step_scale,
            "WALK_STEPS": round(self.walk_steps) if self.surrogate.size else 0,
            "WALK_SHARE": self._walk_plan(settings)[1],
            "SKEWED": self.is_skewed,
        }
        return [named[x.name] for x in constants("sampler").Control if x.name in named]

    def guide(self, sampler: str, generator: np.random.Generator) -> np.ndarray:
        """What shapes the next proposals; see `Population` in kernels/sampler.hpp."""
        archive = self.past_states(constants("sampler").ARCHIVE_ROWS, generator)
        points, features = (
            archive[:, : self.dims],
            archive[:, self.dims : self.dims + self.features],
        )
        following = np.empty((0, self.dims))
        if self.features:
            # The point's regression on the features. Its moves then keep to what that leaves.
            centred = features - features.mean(axis=0)
            gram = centred.T @ centred
            gram += np.diag(_FOLLOWING_RIDGE * np.diag(gram) + 1e-5 * len(archive))
            following = np.linalg.solve(gram, centred.T @ points)
            points = points - centred @ following
        covariance = np.atleast_2d(np.cov(points.T, dtype=float)) + 1e-10 * np.eye(self.dims)
        if sampler == "metropolis":
            covariance = np.diag(np.diag(covariance))
        factor = np.linalg.cholesky(covariance) * 2.38 / np.sqrt(self.dims)
        return np.concatenate([x.ravel() for x in (following, factor.T, points.T, self.surrogate)])

    def absorb(self, trace: np.ndarray, tallies: np.ndarray, settings: SamplerSettings) -> None:
        """Take in a launch's `trace`, (chain, 1 + step, width + 1), which begins with its start."""
        self.state = trace[:, -1].copy()
        # The budget must end even if no proposal is ever allowed.
        evaluated = int(tallies[constants("sampler").EVALUATED])
        self.evaluated += (evaluated or trace[:, 1:, 0].size) + len(trace)
        self.rounds += 1
        if trace.shape[1] == 1:
            self.inverse_temperature = min(1, self.dims / self._usual_misfit())
            return
        first, second = trace[..., 0], trace[..., -1]
        moved = (first[:, 1:] != first[:, :-1]) | (second[:, 1:] != second[:, :-1])
        self._keep_for_estimators(trace[:, 1:].swapaxes(0, 1)[moved.T], settings)
        self._tune(tallies, settings)
        if self.settling:
            self._warm_up(trace[:, 1:], settings)
        else:
            self._record(trace[:, 1:], settings.draws)
            self._review(settings)
        self.finished |= self.next_steps(settings) < 1

    def restart_from(self, crowd: "Chains") -> None:
        """Take over a wider search's states, unless they fit far worse than these."""
        self.evaluated, self.tempered = self.evaluated + crowd.evaluated, True
        if crowd._usual_misfit() > self._usual_misfit() + np.sqrt(2 * self.dims):
            return
        states = self.generator(3).permutation(crowd.state)
        self.history = np.resize(states, (len(self.state), 16, states.shape[1]))
        self.state, self.memory = self.history[:, 0].copy(), crowd.memory
        self.surrogate, self.settling = _no_rows(), _SETTLING_ROUNDS
        self.step_scale = crowd.step_scale

    def _usual_misfit(self) -> float:
        misfit = -self.state[self.state[:, -1] > IMPOSSIBLE, -1]
        return max(float(np.median(misfit)), 1.0) if len(misfit) else 1.0

    def _keep_for_estimators(self, accepted: np.ndarray, settings: SamplerSettings) -> None:
        self.last = np.concatenate([self.last, accepted])[-settings.last_count :]
        pool = np.concatenate([self.best, accepted])
        if len(pool) > settings.best_count:
            order = np.argpartition(-pool[:, -1], settings.best_count)
            pool = pool.take(order[: settings.best_count], axis=0)
        self.best = pool

    def _walk_plan(self, settings: SamplerSettings) -> tuple[int, float]:
        """The most steps of a walk, and the share of the chain's steps that are walks."""
        has_nodes, is_long = self.features > 0, self.walk_steps > 8
        if settings.sampler != "population" and not has_nodes and is_long:
            return _LONGEST_ADDED_WALK, _ADDED_WALK_SHARE
        return _LONGEST_WALKS[has_nodes], _WALK_SHARES[has_nodes and is_long]

    def _tune(self, tallies: np.ndarray, settings: SamplerSettings) -> None:
        """The gain falls as sampling goes on, so that the adaptation dies away.

        The walks' length starts afresh with each surrogate, and those come ever more rarely.
        """
        at, gain = constants("sampler"), 2.0 if self.settling else 1 / (1 + self.steps / MAX_STEPS)
        shifts = tallies[at.SHIFTS_ACCEPTED] / max(tallies[at.SHIFTS], 1)
        change = np.exp(gain * (shifts - _GOOD_ACCEPTANCE))
        self.step_scale = float(np.clip(self.step_scale * change, 1e-3, 1.0))
        if tallies[at.WALKS]:
            gain = 2.0 if self.settling else 1 / (1 + (self.steps - self.fitted_at) / MAX_STEPS)
            change = np.exp(
                2 * gain * (tallies[at.WALKS_ACCEPTED] / tallies[at.WALKS] - _GOOD_ACCEPTANCE)
            )
            longest, _ = self._walk_plan(settings)
            self.walk_steps = float(np.clip(self.walk_steps * change, 2, longest))

    def _warm_up(self, trace: np.ndarray, settings: SamplerSettings) -> None:
        self.history = trace[:, :: max(1, trace.shape[1] // 10)].copy()
        self._rescue_stragglers(margin=3 + np.sqrt(2 * self.dims))
        spent = self.evaluated / (_WARM_UP_SHARE * settings.samples)
        if spent >= 1:
            self.inverse_temperature, self.settling = 1.0, 0
        elif self.inverse_temperature < 1:
            self.inverse_temperature = (
                1.0 if spent > 0.7 else min(1, self.cooling * self.inverse_temperature)
            )
        else:
            self.settling -= 1

    def _rescue_stragglers(self, margin: float) -> bool:
        """Move chains that stay far less likely than the rest onto others. True if any were."""
        ordered = np.sort(self.samples[..., -1])
        level = self.inverse_temperature * ordered[:, ordered.shape[1] // 2]
        lost = level < np.sort(level)[len(level) * 3 // 4] - margin
        if lost.any():
            donors = self.generator(1).choice(np.flatnonzero(~lost), lost.sum())
            self.state[lost], self.history[lost] = self.state[donors], self.history[donors]
        return bool(lost.any())

    def _record(self, trace: np.ndarray, draws: int) -> None:
        earlier = self.history if self.steps else self.history[:, :0]
        recorded = trace[:, -self.steps % self.stride :: self.stride]
        self.history = np.concatenate([earlier, recorded], axis=1)
        self.steps += trace.shape[1]
        while self.history.shape[1] > max(256, 3 * draws):
            self.history, self.stride = self.history[:, ::2].copy(), 2 * self.stride

    def _review(self, settings: SamplerSettings) -> None:
        if self.steps < self.next_check:
            return
        self.next_check = int(1.1 * self.steps)
        # Copied chains would flatter R-hat, so after a rescue the warm-up resumes.
        early = self.evaluated < _WARM_UP_SHARE * settings.samples
        if early and self._rescue_stragglers(margin=6 + np.sqrt(2 * self.dims)):
            self.steps = self.next_check = self.fitted_at = 0
            self.stride, self.settling = 1, 2
        elif self.evaluated < settings.min_samples:
            self.next_check = 0  # so that a converged site stops as soon as it may
        elif self.samples.shape[1] >= settings.draws and settings.target_rhat > 1:
            draws = self.watched(self.draws(settings.draws))
            self.finished = bool(
                split_rhat(draws).max() < settings.target_rhat
                and rank_rhat(draws).max() < settings.target_rhat
                and effective_size(self.watched(self.samples)).min() >= settings.min_ess
            )
