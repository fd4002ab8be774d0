"""Dijkstra's search over states that are made as they are reached, which SciPy's cannot do."""

from collections.abc import Callable, Iterable, Iterator
from heapq import heappop, heappush
from typing import Generic, TypeVar

State = TypeVar("State")


class QuickestWays(Generic[State]):
    """Iterate for each state that can be reached, with its cost, the cheapest first.

    `steps` gives the states that follow one, each with what the step costs. Of equal costs the
    lesser state comes first, so states must have an order.
    """

    def __init__(
        self, starts: Iterable[State], steps: Callable[[State], Iterable[tuple[State, float]]]
    ) -> None:
        self._starts, self._steps = sorted(starts), steps  # type: ignore[type-var]
        self.before: dict[State, tuple[State, ...]] = {}
        """For each state so far, the one before it on its way, unless it is a start."""

    def __iter__(self) -> Iterator[tuple[float, State]]:
        queue: list[tuple[float, State, tuple[State, ...]]] = [(0, x, ()) for x in self._starts]
        while queue:
            cost, state, before = heappop(queue)
            if state not in self.before:
                self.before[state] = before
                yield cost, state
                for onward, more in self._steps(state):
                    heappush(queue, (cost + more, onward, (state,)))

    def way_to(self, state: State) -> list[State]:
        way = [state]
        while before := self.before[way[-1]]:
            way += before
        return way[::-1]
