"""One site's chains between launches: their schedule, their tuning and when they stop.

A run anneals from the prior to the posterior, settles, and then samples. Only the samples count.
Everything here depends on the site alone, so no result depends on its batch or on threads.
"""

from dataclasses import dataclass, field

import numpy as np

from seisgpu.inversion.mcmc.convergence import effective_size, rank_rhat, split_rhat
from seisgpu.inversion.settings import SamplerSettings

MAX_STEPS = 200  # in one launch
IMPOSSIBLE = -1e30  # as in kernels/sampler.hpp
ARCHIVE_ROWS = 1008  # likewise
_LONGEST_WALK = 96  # on the surrogate; it then costs about as much as a forward model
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
    state: np.ndarray  # (chain, dim + 1)
    history: np.ndarray  # (chain, record, dim + 1), one record each `stride` steps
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
    walk_steps: float = _LONGEST_WALK / 4
    memory: np.ndarray = field(default_factory=_no_rows)  # the target's own

    @classmethod
    def from_prior(cls, entropy: np.ndarray, draws: np.ndarray, chains: int) -> "Chains":
        """`draws`, (chain * record, dim), start the chains and guide their first moves."""
        states = np.pad(draws, ((0, 0), (0, 1))).astype(np.float32)
        history = states.reshape(chains, -1, states.shape[1])
        return cls(entropy, history[:, 0].copy(), history, best=states[:0], last=states[:0])

    @property
    def dims(self) -> int:
        return self.state.shape[1] - 1

    @property
    def samples(self) -> np.ndarray:
        """(chain, record, dim + 1)."""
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
        """A random choice, as (state, dim)."""
        chains, records, width = self.history.shape
        age, chain = np.divmod(generator.integers(self.samples[..., 0].size, size=count), chains)
        return self.history.reshape(-1, width).take((chain + 1) * records - 1 - age, axis=0)[:, :-1]

    def wants_surrogate(self, settings: SamplerSettings) -> bool:
        """A new fit is due each round while settling, and ever more rarely after that."""
        arrived = self.inverse_temperature == 1 and self.settling < _SETTLING_ROUNDS - 1
        is_due = self.settling > 0 or self.steps >= 3 * self.fitted_at
        return settings.sampler == "population" and settings.surrogate and arrived and is_due

    def controls(self, settings: SamplerSettings) -> list[float]:
        """`Control` of kernels/sampler.hpp."""
        walk_steps = round(self.walk_steps) if self.surrogate.size else 0
        return [self.next_steps(settings), self.inverse_temperature, self.step_scale, walk_steps]

    def guide(self, sampler: str, generator: np.random.Generator) -> np.ndarray:
        """What shapes the next proposals: past states and a surrogate, or a Cholesky factor."""
        archive = self.past_states(ARCHIVE_ROWS, generator)
        if sampler == "population":
            return np.concatenate([archive.T.ravel(), self.surrogate.ravel()])
        covariance = np.atleast_2d(np.cov(archive.T)) + 1e-10 * np.eye(self.dims)
        if sampler == "metropolis":
            covariance = np.diag(np.diag(covariance))
        return np.linalg.cholesky(covariance).ravel() * 2.38 / np.sqrt(self.dims)

    def absorb(self, trace: np.ndarray, evaluated: int, settings: SamplerSettings) -> None:
        """Take in a launch's `trace`, (chain, 1 + step, dim + 1), which begins with its start."""
        self.state = trace[:, -1].copy()
        self.evaluated += evaluated + len(trace)
        self.rounds += 1
        if trace.shape[1] == 1:
            self.inverse_temperature = min(1, self.dims / self._usual_misfit())
            return
        first, second = trace[..., 0], trace[..., 1]
        moved = (first[:, 1:] != first[:, :-1]) | (second[:, 1:] != second[:, :-1])
        self._keep_for_estimators(trace[:, 1:].swapaxes(0, 1)[moved.T], settings)
        self._tune(moved.sum() / max(evaluated, 1))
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

    def _tune(self, acceptance: float) -> None:
        """The gain falls as sampling goes on, so that the adaptation dies away."""
        gain = 2.0 if self.settling else 1 / (1 + self.steps / MAX_STEPS)
        change = np.exp(gain * (acceptance - _GOOD_ACCEPTANCE))
        if self.surrogate.size and (self.walk_steps > 2 or change > 1):
            self.walk_steps = float(np.clip(self.walk_steps * change**2, 2, _LONGEST_WALK))
        if not self.surrogate.size or self.walk_steps == 2 or self.step_scale < 1 < change:
            self.step_scale = float(np.clip(self.step_scale * change, 1e-3, 1.0))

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
        elif self.samples.shape[1] >= settings.draws and settings.target_rhat > 1:
            draws = self.draws(settings.draws)[..., :-1]
            self.finished = bool(
                split_rhat(draws).max() < settings.target_rhat
                and rank_rhat(draws).max() < settings.target_rhat
                and effective_size(self.samples[..., :-1]).min() >= settings.min_ess
            )
