"""A small learner that needs only NumPy: the cross-entropy method, over one rule for all cars."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...grid.basics.arrays import Floats, weighted_sum
from ...grid.basics.errors import InputError
from .encoding import CAR, HEAD, SITE, AgentPolicy, Array

if TYPE_CHECKING:
    import gymnasium

FEATURES = ("present", "relative price", "needs energy", "urgency", "declared a departure")
MIN_SPREAD = 0.1  # keeps the search from settling too soon


@dataclass(frozen=True)
class LinearAgent:
    """An agent whose action for each car is a weighted sum of the car's `FEATURES`.

    The battery's action is the last weight × the relative price.
    """

    weights: Floats

    def __call__(self, observation: Array) -> Array:
        cars = observation[:, HEAD:].reshape(len(observation), -1, len(CAR))
        present, needed_kwh, left_h, _, can_kw, _ = np.moveaxis(cars, -1, 0)
        now = observation[:, [SITE.index("buy")]]
        coming = observation[:, len(SITE) : HEAD]
        relative_price = np.sign(now - coming).mean(axis=1, keepdims=True)
        urgency = np.minimum(needed_kwh / np.maximum(can_kw * left_h, 1e-3), 1.0)
        features = (present, present * relative_price, needed_kwh > 1e-6, urgency, left_h > 0)
        shares = weighted_sum(np.stack(features, axis=-1), self.weights[:-1])
        return np.hstack([shares, self.weights[-1] * relative_price]).clip(-1, 1).astype(np.float32)


def train(
    env: "gymnasium.Env[Array, Array]", generations: int = 10, tries: int = 20, seed: int = 0
) -> AgentPolicy:
    """Learn a policy in `generations` × `tries` episodes of a `LotEnv`.

    All tries of a generation use the same drivers. The next generation's weights are drawn around
    the best quarter. The episodes' seeds are random, so `compare` tests on other drivers.
    """
    if generations < 1 or tries < 2:
        raise InputError("generations must be at least 1, and tries must be at least 2.")
    rng = np.random.default_rng(seed)
    mean, spread = np.zeros(len(FEATURES) + 1), np.ones(len(FEATURES) + 1)
    for _ in range(generations):
        tried = rng.normal(mean, spread, (tries, len(mean)))
        episode_seed = int(rng.integers(2**32))
        earned = [_episode(env, LinearAgent(weights), episode_seed) for weights in tried]
        best = tried[np.argsort(earned)[-max(tries // 4, 1) :]]
        mean, spread = best.mean(axis=0), best.std(axis=0) + MIN_SPREAD
    return AgentPolicy(LinearAgent(mean), env.get_wrapper_attr("slots"))


def _episode(env: "gymnasium.Env[Array, Array]", agent: LinearAgent, seed: int) -> float:
    observation, _ = env.reset(seed=seed)
    total = 0.0
    terminated = truncated = False
    while not (terminated or truncated):
        observation, reward, terminated, truncated, _ = env.step(agent(observation))
        total += float(reward)
    return total
