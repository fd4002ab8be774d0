"""Which way a bus may take next, given those that it has come by."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from ndp_jax.formats.osm.reading import TurnRule, Way


def _in_order(rule: TurnRule, nodes: Mapping[int, Collection[int]]) -> TurnRule:
    """A relation may list its `via` ways in any order."""
    ways, left = [rule.ways[0]], list(rule.ways[1:])
    while left:
        touching = [x for x in left if not {*nodes.get(x, ())}.isdisjoint(nodes.get(ways[-1], ()))]
        ways.append((touching or left)[0])
        left.remove(ways[-1])
    return replace(rule, ways=tuple(ways))


class Turns:
    def __init__(self, rules: Sequence[TurnRule], ways: Sequence[Way]) -> None:
        named = {x for rule in rules for x in (*rule.ways, rule.to)}
        self.nodes = defaultdict[int, set[int]](set)
        for way in (way for way in ways if way.id in named):
            self.nodes[way.id].update(way.nodes.tolist())
        self.after = defaultdict[tuple[int, ...], list[TurnRule]](list)
        """By the ways that lead up to it, each turn that is forbidden, or the only one allowed."""
        self.begun = set[tuple[int, ...]]()
        for rule in (_in_order(rule, self.nodes) for rule in rules):
            for count, following in enumerate((*rule.ways[1:], rule.to), 1):
                self.begun.add(passed := rule.ways[:count])
                # Where only one course is allowed, a bus must keep to it from its first junction.
                if count == len(rule.ways) or (rule.only and rule.to in self.nodes):
                    self.after[passed].append(replace(rule, ways=passed, to=following))

    def passing(self, passed: tuple[int, ...], way: int) -> tuple[int, ...]:
        """The last ways up to this one, as far back as some rule asks."""
        ways = passed if passed[-1:] == (way,) else (*passed, way)
        return next((ways[i:] for i in range(len(ways)) if ways[i:] in self.begun), (way,))

    def allows(self, passed: tuple[int, ...], node: int, way: int) -> bool:
        for rule in (x for i in range(len(passed)) for x in self.after.get(passed[i:], ())):
            here = node in self.nodes.get(rule.to, ()) if rule.node is None else node == rule.node
            # No U-turn on one way does not forbid going straight on along it.
            if here and (rule.only or rule.to != passed[-1]) and (way == rule.to) != rule.only:
                return False
        return True
