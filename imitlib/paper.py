"""The paper in plain Python: slow, short, and in its own notation. Start reading here.

Riehl, Ramazi and Cao, "Control of Asynchronous Imitation Dynamics on Networks", arXiv:1704.04416.
The rest of imitlib gives the same answers faster, and its tests compare it with this module.

Agents are numbered from 0. A state ``x`` is a string such as "AABB", with a strategy for each
agent. ``r`` holds each agent's reward for playing A, and ``u`` what each one earns. Comments that
begin with "Corrected" mark where we depart from the printed text.

>>> import networkx as nx
>>> import imitlib as im
>>> from imitlib import paper
>>> payoffs = [[[2, 0], [0, 1]], [[1, 0], [0, 1]], [[3, 0], [2, 3]]]
>>> game = paper.from_game(im.Game(nx.path_graph(3), payoffs, "AAB"))
>>> paper.uniform_reward(game)
Fraction(1, 2)
>>> plan = paper.targeted_rewards(game, "ipro")
>>> plan.paid, float(sum(plan.r)), plan.x
((1,), 0.5, 'AAA')
"""

import math
import random
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ._checks import choice, number, whole
from ._model.game import Game, name_of, require_game

Number = Fraction | float
RULES = ("rand", "deg", "iro", "ipo", "ime", "ipro")
LARGEST_EXPONENT = 7  # beyond this, a power of ε is too small for a float


class NetworkGame(NamedTuple):
    """The paper's Γ with its start. `random_game` draws one, and `from_game` copies one."""

    neighbours: list[list[int]]  #: The numbers of each agent's neighbours.
    payoffs: list[list[Number]]  #: Each agent's a, b, c and d.
    start: str  #: The state x(0).
    epsilon: Number  #: The paper's ε, the little extra that turns a tie into a switch.


class Plan(NamedTuple):
    """Where a sequence of steps has led."""

    x: str  #: The equilibrium.
    r: tuple[Number, ...]  #: The rewards, ε included.
    paid: tuple[int, ...] = ()  #: The agent whose reward each step raised.


# The dynamics


def earnings(game: NetworkGame, x: str, r: Sequence[Number], i: int) -> Number:
    """What agent i earns from one game with each neighbour, of whom k play A."""
    a, b, c, d = game.payoffs[i]
    deg = len(game.neighbours[i])
    k = sum(x[j] == "A" for j in game.neighbours[i])
    if x[i] == "A":
        return a * k + b * (deg - k) + r[i] * deg
    return c * k + d * (deg - k)


def update(game: NetworkGame, x: str, u: Sequence[Number], i: int) -> str:
    """The strategy that agent i takes: that of the top earner in sight, or its own on a tie."""
    in_sight = [i, *game.neighbours[i]]
    top = max(u[j] for j in in_sight)
    best = {x[j] for j in in_sight if u[j] == top}
    return x[i] if x[i] in best else best.pop()


def simulate(game: NetworkGame, x: str, r: Sequence[Number], seed: int = 0) -> list[str]:
    """The asynchronous dynamics: the states from x on, as one random agent at a time updates."""
    chance = random.Random(seed)
    agents = range(len(x))
    states = [x]
    while True:
        u = [earnings(game, x, r, i) for i in agents]
        # The turns of the others change nothing, so only those who would switch are drawn.
        restless = [i for i in agents if update(game, x, u, i) != x[i]]
        if not restless:
            return states
        i = chance.choice(restless)
        x = x[:i] + update(game, x, u, i) + x[i + 1 :]
        states.append(x)


def equilibrium(game: NetworkGame, x: str, r: Sequence[Number]) -> str:
    """The state in which the network settles, once rewards r are offered at the equilibrium x."""
    agents = range(len(x))
    while True:
        u = [earnings(game, x, r, i) for i in agents]
        # Whoever would join A now still would after others have (Proposition 3), and the order
        # does not matter (Theorem 1). So all can take their turns at once.
        after = "".join(update(game, x, u, i) for i in agents)
        if after == x:
            return x
        if any(x[i] == "A" and after[i] == "B" for i in agents):
            raise ValueError("An agent left A, so x was no equilibrium of coordinating agents.")
        x = after


def least_rewards(game: NetworkGame, x: str, r: Sequence[Number]) -> dict[int, Number]:
    """For each agent on A with a neighbour on B, the raise ř beyond which one of them switches."""
    u = [earnings(game, x, r, i) for i in range(len(x))]

    def on_b(i: int) -> list[int]:
        return [j for j in (i, *game.neighbours[i]) if x[j] == "B"]

    # Corrected: the easiest neighbour is enough (min), and a reward is earned once per neighbour.
    return {
        i: (min(max(u[k] for k in on_b(j)) for j in on_b(i)) - u[i]) / len(game.neighbours[i])
        for i in range(len(x))
        if x[i] == "A" and on_b(i)
    }


# One reward for all


def candidate_rewards(game: NetworkGame) -> list[Number]:
    """The sorted set R: each reward at which an agent j on A could tie with an agent i on B."""
    x = game.start
    neighbours = game.neighbours

    def possible_earnings(i: int, against_a: Number, against_b: Number) -> list[Number]:
        deg = len(neighbours[i])
        at_first = sum(x[j] == "A" for j in neighbours[i])
        return [against_a * k + against_b * (deg - k) for k in range(at_first, deg + 1)]

    on_a = [possible_earnings(i, a, b) for i, (a, b, _, _) in enumerate(game.payoffs)]
    on_b = [possible_earnings(i, c, d) for i, (_, _, c, d) in enumerate(game.payoffs)]
    rivals = {
        (i, j)
        for s in range(len(x))  # the agent on B who sees them both
        for i in (s, *neighbours[s])
        for j in neighbours[s]
        if x[s] == x[i] == "B"
    }
    ties = {(y - z) / len(neighbours[j]) for i, j in rivals for y in on_b[i] for z in on_a[j]}
    return [0, *sorted(tie for tie in ties if tie > 0)]  # Corrected: no reward is negative.


def uniform_reward(game: NetworkGame) -> Number:
    """Algorithm 1: the reward for all, above which everyone who can be reached ends on A."""
    candidates = candidate_rewards(game)
    fails, works = -1, len(candidates) - 1
    while works - fails > 1:
        middle = (fails + works) // 2
        # Corrected: try a little more than the candidate, as at the answer itself there is a tie.
        r = [candidates[middle] + game.epsilon] * len(game.start)
        if least_rewards(game, equilibrium(game, game.start, r), r):  # A still borders on B
            fails = middle
        else:
            works = middle
    return candidates[works]  # Corrected: the least that works, not the last that was tried.


# A reward for each


def potential(game: NetworkGame, x: str) -> int:
    """Φ, the sum over all agents of their neighbours on A."""
    return sum(x[j] == "A" for neighbours in game.neighbours for j in neighbours)


def step(game: NetworkGame, plan: Plan, j: int, cost: Number) -> Plan:
    """Raise agent j's reward by the cost, and let the network settle."""
    r = list(plan.r)
    r[j] += cost
    return Plan(equilibrium(game, plan.x, r), tuple(r), (*plan.paid, j))


def offers(game: NetworkGame, plan: Plan, budget: float = math.inf) -> dict[int, Number]:
    """The agents who could be paid next within the budget, each with the cost ř + ε."""
    costs = {j: least + game.epsilon for j, least in least_rewards(game, plan.x, plan.r).items()}
    spent = sum(plan.r)
    return {j: cost for j, cost in costs.items() if float(spent + cost) < budget}


def score(
    game: NetworkGame,
    plan: Plan,
    j: int,
    cost: Number,
    rule: str,
    alpha: float = 1,
    beta: float = 1,
) -> Number:
    """How much one of the six rules likes to pay agent j this cost."""
    if rule == "rand":  # all alike, and chance decides
        return 0
    if rule == "deg":  # the most neighbours
        return len(game.neighbours[j])
    if rule == "ime":  # iterative maximum earning
        return earnings(game, plan.x, plan.r, j)
    if rule == "iro":  # iterative reward optimization: α = 0, β = 1
        return -cost
    gain = potential(game, step(game, plan, j, cost).x) - potential(game, plan.x)
    if rule == "ipo":  # iterative potential optimization: α = 1, β = 0
        return gain
    return Fraction(gain) ** alpha / cost**beta  # iterative potential-to-reward optimization


def targeted_rewards(
    game: NetworkGame,
    rule: str = "ipro",
    budget: float = math.inf,
    seed: int = 0,
    alpha: float = 1,
    beta: float = 1,
) -> Plan:
    """Algorithm 2, or with a budget Algorithm 3: pay the rule's favourite, again and again.

    The exponents α and β weigh gain against cost in "ipro". Whole numbers keep fractions exact.
    """
    if choice("rule", rule, RULES) != "ipro" and (alpha, beta) != (1, 1):
        raise ValueError(f"alpha and beta apply to ipro, not to {rule}.")
    number("alpha", alpha, high=LARGEST_EXPONENT)
    number("beta", beta, high=LARGEST_EXPONENT)
    budget = number("budget", budget, infinite=True)
    chance = random.Random(seed)
    plan = Plan(game.start, (0,) * len(game.start))
    # Corrected: stop when nobody can be paid, even if some agents or some budget remain.
    while costs := offers(game, plan, budget):
        scores = {j: score(game, plan, j, cost, rule, alpha, beta) for j, cost in costs.items()}
        # Rounding forgets ε, so that the earlier of two agents with equal scores wins.
        best = max(scores, key=lambda j: round(Fraction(scores[j]), 20))
        j = chance.choice(list(costs)) if rule == "rand" else best
        plan = step(game, plan, j, costs[j])
    return plan


def exhaustive_search(game: NetworkGame, budget: float = math.inf) -> Plan:
    """Try every sequence of steps, and return the cheapest plan with the most agents on A."""
    budget = number("budget", budget, infinite=True)
    unpaid = Plan(game.start, (0,) * len(game.start))
    found = {unpaid.r: unpaid}
    waiting = [unpaid]
    while waiting:
        plan = waiting.pop()
        for j, cost in offers(game, plan, budget).items():
            longer = step(game, plan, j, cost)
            if longer.r not in found:  # equal rewards lead to the same state, by Theorem 1
                found[longer.r] = longer
                waiting.append(longer)
    return min(found.values(), key=lambda plan: (plan.x.count("B"), sum(plan.r)))


# The games


def geometric_network(n: int, degree: float, chance: random.Random) -> list[list[int]]:
    """Scatter n agents in the unit square, and list each one's neighbours within the radius R."""
    radius = math.sqrt((1 + degree) / (math.pi * n))
    points = [(chance.random(), chance.random()) for _ in range(n)]
    return [
        [j for j in range(n) if j != i and math.dist(points[i], points[j]) <= radius]
        for i in range(n)
    ]


def is_connected(neighbours: list[list[int]]) -> bool:
    """Whether a path leads from agent 0 to everyone."""
    reached = {0}
    while further := {j for i in reached for j in neighbours[i]} - reached:
        reached |= further
    return len(reached) == len(neighbours)


def random_game(n: int = 20, degree: float = 4, v: float = 0.5, seed: int = 0) -> NetworkGame:
    """A game of the paper's experiments, with the payoffs I + vW, in floats.

    The paper gives no start, and no rule for split networks, so those follow our protocol.
    `imitlib.random_game` draws from the same distribution, with other random numbers.
    """
    whole("n", n, 2)
    number("degree", degree)
    number("v", v, high=1)
    chance = random.Random(seed)
    for _ in range(10_000):
        neighbours = geometric_network(n, degree, chance)
        if not is_connected(neighbours):
            continue
        payoffs: list[list[Number]] = [
            [entry + v * chance.random() for entry in (1, 0, 0, 1)] for _ in range(n)
        ]
        x = "".join(chance.choice("AB") for _ in range(n))
        game = NetworkGame(neighbours, payoffs, x, epsilon=1e-11)
        x = simulate(game, x, [0] * n, chance.getrandbits(64))[-1]
        if "A" in x and "B" in x:
            return game._replace(start=x)
    raise ValueError("No draw was connected and kept both strategies. Try another n or degree.")


def from_game(game: Game, exact: bool = True) -> NetworkGame:
    """Copy a game into plain lists, in which agent i is ``game.agents[i]``.

    Parameters
    ----------
    game : imitlib.Game
        Within the paper's model: imitators with a > b and d > c, who start at an equilibrium and
        add up their earnings over links without direction or weight.
    exact : bool
        Read the payoffs to 12 digits as fractions, so that all that follows is exact. Floats are
        faster, but their rounding can break a tie either way.
    """
    require_game(game)
    if game.responds.any():
        raise ValueError("The paper's model has no best responders. Use imitlib's own functions.")
    if game.directed or game.weighted or game.earnings != "total":
        raise ValueError("The paper adds up earnings over links without direction or weight.")

    payoffs = game.payoffs.reshape(-1, 4).tolist()
    epsilon: Number = 1e-11 * float(abs(game.payoffs).max())
    if exact:
        payoffs = [[Fraction(f"{payoff:.12g}") for payoff in own] for own in payoffs]
        epsilon = Fraction(1, 10**40)
    x = "".join(game.strategies)
    plain = NetworkGame(game.adjacency.tolil().rows.tolist(), payoffs, x, epsilon)

    nothing = [0] * len(x)
    u = [earnings(plain, x, nothing, i) for i in range(len(x))]
    for i, (a, b, c, d) in enumerate(payoffs):
        if not (a > b and d > c):
            raise ValueError(f"The paper needs a > b and d > c, unlike agent {name_of(game, i)}.")
        if update(plain, x, u, i) != x[i]:
            raise ValueError(
                f"The paper starts at an equilibrium, but agent {name_of(game, i)} would switch. "
                "imitlib.settle leads to one."
            )
    return plain
