"""Simplifying a network and cutting it into parts keeps its whole truth table."""

import random

from relframe_bdd._orders import Orders
from relframe_bdd._parts import parts
from relframe_bdd._simplify import Network

COUNT = 7
STATES = range(2**COUNT)
ALWAYS = 2 ** len(STATES) - 1
# A truth table is an integer with a bit for each state. Node 0 is false.
VARIABLES = [0, *(sum(1 << state for state in STATES if state >> v & 1) for v in range(COUNT))]


def truth_table(leaves, gates):
    """That of the last gate."""
    tables = list(leaves)
    for k, literals in gates:
        at_least = [ALWAYS] + [0] * k
        for literal in literals:
            for j in range(k, 0, -1):
                at_least[j] |= at_least[j - 1] & (tables[literal >> 1] ^ ALWAYS * (literal & 1))
        tables.append(at_least[k])
    return tables[-1]


def random_network(seed):
    draw, network = random.Random(seed), Network(COUNT)
    variables = [2 * v + 2 for v in range(draw.randint(2, COUNT))]
    negated, constant = draw.choice((0, 0, 0.1, 0.3)), draw.choice((0, 0.05, 0.15))
    gates, unread = [], []

    def literal():
        if draw.random() < constant:
            return draw.randint(0, 1)
        if unread and draw.random() < 0.45:
            return unread.pop(draw.randrange(len(unread)))
        return draw.choice(gates if gates and draw.random() < 0.25 else variables)

    for _ in range(draw.randint(1, 18)):
        inputs = [literal() ^ (draw.random() < negated) for _ in range(draw.randint(1, 4))]
        k = draw.choice((1, 1, len(inputs), len(inputs), draw.randint(1, len(inputs))))
        network.root = network.add(k, inputs)
        gates.append(network.root)
        unread.append(network.root)
    return network


def test_random_networks():
    for seed in range(3000):
        network = random_network(seed)
        expected = truth_table(VARIABLES, network.gates.values())
        network.simplify()
        unused = dict(enumerate(VARIABLES))
        for part in parts(network):
            # Each is taken out, so no two parts can share a leaf.
            unused[part.node] = truth_table([unused.pop(leaf) for leaf in part.leaves], part.gates)
            for order in Orders(part).all():
                assert sorted(order()) == list(range(len(part.leaves))), seed
        assert unused[network.root >> 1] ^ ALWAYS * (network.root & 1) == expected, seed
