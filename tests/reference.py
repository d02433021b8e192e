"""The paper's algorithms, written plainly: full sweeps, no caching, and any kind of number.

With fractions there is no rounding. The infinitesimal is then a fraction far below any gap.
"""

from fractions import Fraction

import numpy as np


class Reference:
    def __init__(self, game, exact=True):
        read = (lambda value: Fraction(f"{value:.12g}")) if exact else float
        self.neighbours = [
            row.tolist() for row in np.split(game.adjacency.indices, game.adjacency.indptr[1:-1])
        ]
        self.payoffs = [[read(value) for value in matrix.ravel()] for matrix in game.payoffs]
        self.start = game.on_a.tolist()
        self.agents = range(len(game))
        self.epsilon = Fraction(1, 10**30) if exact else 1e-11

    def payoff(self, state, rewards, i):
        a, b, c, d = self.payoffs[i]
        degree = len(self.neighbours[i])
        k = sum(state[j] for j in self.neighbours[i])
        if state[i]:
            return a * k + b * (degree - k) + rewards[i] * degree
        return c * k + d * (degree - k)

    def equilibrium(self, state, rewards):
        state = list(state)
        while True:
            pay = [self.payoff(state, rewards, i) for i in self.agents]
            switchers = [i for i in self.agents if self.would_switch(state, pay, i)]
            if not switchers:
                return state
            assert not any(state[i] for i in switchers)
            for i in switchers:
                state[i] = True

    def would_switch(self, state, pay, i):
        seen = [i, *self.neighbours[i]]
        top = max(pay[j] for j in seen)
        return all(state[j] != state[i] for j in seen if pay[j] == top)

    def least_rewards(self, state):
        """For each A agent beside a B agent, the reward at which it ties with one's best."""
        pay = [self.payoff(state, [0] * len(state), i) for i in self.agents]
        least = {}
        for i in self.agents:
            barriers = [
                max(pay[k] for k in [j, *self.neighbours[j]] if not state[k])
                for j in self.neighbours[i]
                if state[i] and not state[j]
            ]
            if barriers:
                least[i] = (min(barriers) - pay[i]) / len(self.neighbours[i])
        return least

    def potential(self, state):
        return sum(state[j] for i in self.agents for j in self.neighbours[i])

    def greedy(self, method, budget=float("inf")):
        """Return the rewards without ε, the agents paid in turn, and the final state."""
        state, paid = self.start, []
        levels, rewards = [0] * len(state), [0] * len(state)
        while True:
            least = self.least_rewards(state)
            raised = {
                i: [*rewards[:i], r + self.epsilon, *rewards[i + 1 :]] for i, r in least.items()
            }
            scores = {
                i: self.score(method, state, levels, raised[i], i, least[i] - levels[i])
                for i in least
                if sum(raised[i]) < budget
            }
            if not scores:
                return levels, paid, state
            chosen = max(scores, key=scores.get)
            levels[chosen], rewards = least[chosen], raised[chosen]
            paid.append(chosen)
            state = self.equilibrium(state, rewards)

    def score(self, method, state, levels, raised, i, cost):
        if method == "deg":
            return len(self.neighbours[i])
        if method == "ime":
            return self.payoff(state, levels, i)
        if method == "iro":
            return -cost
        gain = self.potential(self.equilibrium(state, raised)) - self.potential(state)
        return gain if method == "ipo" else gain / max(cost, self.epsilon)

    def uniform(self):
        state, reward = self.start, 0
        while least := self.least_rewards(state):
            reward = min(least.values())
            state = self.equilibrium(state, [reward + self.epsilon] * len(state))
        return reward

    def cheapest_by_adopters(self):
        """Try every sequence of steps. Map each number of adopters to its least total."""
        cheapest, seen = {}, set()
        waiting = [(self.start, (0,) * len(self.start))]
        while waiting:
            state, rewards = waiting.pop()
            cheapest[sum(state)] = min(cheapest.get(sum(state), float("inf")), sum(rewards))
            for i, least in self.least_rewards(state).items():
                raised = (*rewards[:i], least + self.epsilon, *rewards[i + 1 :])
                if raised not in seen:
                    seen.add(raised)
                    waiting.append((self.equilibrium(state, raised), raised))
        return cheapest
