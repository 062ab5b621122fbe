"""Which ply counts have legal stacks, how many, and which rules are at odds if none has."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxswarm.jobs._laminate.grammar import START, Grammar
from jaxswarm.jobs._laminate.rules import Rules, spelt

# How many beginnings to carry from one ply to the next: to find one stack, and to count them all.
_NARROW, _WIDE, _COUNTING = 24, 1000, 20_000
_MOST_WASTED, _REPAIRS = 500_000, 16


class Graph(NamedTuple):
    """The legal stacks of one ply count, as paths from node 0 of the first layer.

    Each layer is (nodes, symbols): the node of the next layer that a symbol leads to, or -1.
    `paths` has the number of ways to finish from each node. Only a `whole` graph has every stack.
    """

    layers: list[np.ndarray]
    paths: list[np.ndarray]
    whole: bool

    @property
    def size(self) -> float:
        return float(self.paths[0][0]) if self.layers else 0.0

    def first(self) -> list[int]:
        """The symbols of one legal stack."""
        node, symbols = 0, []
        for layer, paths in zip(self.layers, self.paths[1:], strict=True):
            symbols.append(int(np.argmax(paths[layer[node]] > 0)))
            node = layer[node, symbols[-1]]
        return symbols


def explore(grammar: Grammar, plies: int, width: int) -> Graph:
    """Beginnings that leave the same work are merged. Beyond `width`, those with most room stay."""
    if not grammar.may_have(plies):
        return Graph([], [], True)
    length, centred = grammar.length(plies), grammar.centred(plies)
    floor, partner = grammar.floor(plies)[:, None], grammar.partner
    states = np.array([START])
    tally: np.ndarray = np.zeros_like(floor if grammar.tallied else floor[:0])
    layers, whole = [], True
    for left in reversed(range(length)):
        targets = grammar.follow[states]
        nodes, symbols = np.nonzero(grammar.finishes[centred, left, targets])
        states, tally, slack = targets[nodes, symbols], tally[:, nodes], np.zeros(len(nodes))
        if grammar.tallied:
            weight = grammar.fold - centred * (left == 0)
            tally = tally + weight * grammar.tallies.T[:, symbols]
            tally -= np.maximum(np.minimum(tally, tally[partner]) - floor, 0)
            slack = grammar.slack(grammar.owed(tally, floor), left, centred, states)
        fits = np.flatnonzero(slack >= 0)
        if not len(fits):
            return Graph([], [], whole)
        nodes, symbols, states, slack = nodes[fits], symbols[fits], states[fits], slack[fits]
        tally = tally[:, fits]
        rows = np.ascontiguousarray(np.vstack([states, tally]).T, np.int32)
        keys = rows.view(f"V{4 * rows.shape[1]}").ravel()
        _, kept, child = np.unique(keys, return_index=True, return_inverse=True)
        if len(kept) > width:
            chosen = np.argsort(-slack[kept], kind="stable")[:width]
            place = np.full(len(kept), -1)
            place[chosen] = np.arange(width)
            kept, child, whole = kept[chosen], place[child], False
        layers.append(np.full(targets.shape, -1, np.int32))
        layers[-1][nodes, symbols] = child
        states, tally = states[kept], tally[:, kept]
    # The extra last entry is what index -1 reads.
    paths = [np.r_[np.ones(len(states)), 0]]
    for layer in reversed(layers):
        paths.insert(0, np.r_[np.minimum(paths[0][layer].sum(axis=1), 1e300), 0])
    return Graph(layers, paths, whole)


def _sought(grammar: Grammar, counts: Sequence[int]) -> Iterator[tuple[int, Graph]]:
    """A graph for each count. The effort spent on searches that settle nothing is bounded."""
    wasted = 0
    for plies in counts:
        graph = Graph([], [], whole=not grammar.may_have(plies))
        for width in (_NARROW, _WIDE):
            if not (graph.size or graph.whole) and wasted < _MOST_WASTED:
                graph = explore(grammar, plies, width)
                wasted += (not (graph.size or graph.whole)) * (width + 100) * grammar.length(plies)
        yield plies, graph


def _first_legal(grammar: Grammar) -> int | None:
    graphs = _sought(grammar, grammar.rules.counts)
    return next((plies for plies, graph in graphs if graph.size), None)


class Census:
    """The legal stacks of a job. Raises a ValueError that names the rules if there are none.

    Attributes:
        unsettled: Once `counts` is read, those for which no stack was found, nor ruled out.
    """

    def __init__(self, rules: Rules) -> None:
        self.grammar = Grammar(rules)
        self.unsettled: list[int] = []
        if not _first_legal(self.grammar):
            raise ValueError(self._contradiction())

    @cached_property
    def _examples(self) -> dict[int, list[int]]:
        grammar, rng, examples = self.grammar, np.random.default_rng(0), {}
        counts = np.array([plies for plies in grammar.rules.counts if grammar.may_have(plies)])
        floors = np.stack([grammar.floor(plies) for plies in counts], axis=1)
        # Repair serves all counts at once, and only its dead ends need a search.
        for _ in range(_REPAIRS):
            if len(counts):
                size = (grammar.length(counts[-1]), len(counts))
                wishes = rng.integers(len(grammar.symbols), size=size)
                picks, legal = grammar.repair(counts, floors, wishes, np)
                for plies, symbols in zip(counts[legal].tolist(), picks.T[legal], strict=True):
                    examples[plies] = symbols[: grammar.length(plies)].tolist()
                counts, floors = counts[~legal], floors[:, ~legal]
        for plies, graph in _sought(grammar, counts.tolist()):
            if graph.size:
                examples[plies] = graph.first()
            elif not graph.whole:
                self.unsettled.append(plies)
        return dict(sorted(examples.items()))

    @cached_property
    def counts(self) -> np.ndarray:
        """(counts,): the numbers of plies that have a legal stack."""
        return np.array(list(self._examples), np.int32)

    @cached_property
    def examples(self) -> np.ndarray:
        """(steps, counts): one legal stack of each count."""
        stacks, steps = self._examples.values(), self.grammar.length(self.counts[-1])
        return np.array([stack + [0] * (steps - len(stack)) for stack in stacks], np.int32).T

    @cached_property
    def floors(self) -> np.ndarray:
        """(angles, counts)."""
        return np.stack([self.grammar.floor(plies) for plies in self.counts.tolist()], axis=1)

    def thinnest(self, most: int) -> list[Graph]:
        """The whole graphs of the first counts, as long as they hold at most `most` stacks."""
        graphs: list[Graph] = []
        width = max(4 * _COUNTING // max(len(self.grammar.symbols), 4), _WIDE)
        for plies in self.counts.tolist():
            # A narrow graph is quick, and often has too many stacks already.
            graph = explore(self.grammar, plies, _NARROW)
            if not graph.whole and graph.size <= most:
                graph = explore(self.grammar, plies, width)
            most -= int(graph.size)
            if most < 0 or not graph.whole:
                break
            graphs.append(graph)
        return graphs

    def _contradiction(self) -> str:
        """Drop each rule that the contradiction outlives, and name those that are left."""
        rules, counts = self.grammar.rules, self.grammar.rules.counts
        for name in reversed(rules.active):
            if not _first_legal(Grammar(looser := rules.without(name))):
                rules = looser
        span = f"{counts[0]}" if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
        single = all(len(block) == 1 for block in rules.blocks)
        blocks = ", ".join(map(spelt, rules.blocks[:12])) + ", ..." * (len(rules.blocks) > 12)
        stack = f"no stack of {span} plies from the {'angles' if single else 'blocks'} {blocks}"
        if not rules.active:
            return f"there is {stack}. Change plies to a sum of the blocks' lengths"
        names = [rules.stated(name) for name in rules.active]
        kept = f"{', '.join(names[:-1])} and {names[-1]} together" if names[1:] else names[0]
        further = range(counts[-1] + 1, counts[-1] + 1 + 4 * max(map(len, rules.blocks)) + 8)
        enough = _first_legal(Grammar(replace(self.grammar.rules, counts=tuple(further))))
        remedy = f"allow {enough} plies" if enough else "change the plies or the angles"
        fault = "the rules contradict each other" if names[1:] else "a rule cannot be kept"
        return f"{fault}: {stack} keeps {kept}. Relax a rule, or {remedy}"
