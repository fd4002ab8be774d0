"""A plan beside today's network."""

from dataclasses import dataclass, field

from ndp_jax.phrases import percent

SLOWER_BY = 5.0


@dataclass(frozen=True)
class Figures:
    """Of one network, over the trips that are compared."""

    journey_time: float
    cautious_journey_time: float
    buses: float

    def __str__(self) -> str:
        cautious = f"cautious: {self.cautious_journey_time:.2f}"
        return f"{self.journey_time:.2f} min ({cautious}) with {self.buses:.4g} buses"


def _change(before: float, after: float) -> str:
    return f"{abs(1 - after / before):.1%} {'quicker' if after <= before else 'SLOWER'}"


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """A plan beside today's network or another start, by one model and on the same trips."""

    name: str
    """"today" or "the start"."""
    before: Figures
    rescheduled: Figures | None
    """The same lines, with the plan's fleet shared out between them as well as we can."""
    after: Figures
    left_out: float
    """The percent of trips that either leaves without a way."""
    slower: float
    """The percent of the others that take over `SLOWER_BY` minutes longer with the plan."""
    gains: dict[str, float]
    """If the demand is an estimate: the percent of time saved under some other estimates."""
    stops_before: list[float | None] = field(repr=False)
    stops_after: list[float | None] = field(repr=False)
    """The mean journey from each stop."""

    @property
    def verdict(self) -> str:
        before, after, name = self.before, self.after, self.name
        cautious = _change(before.cautious_journey_time, after.cautious_journey_time)
        words = f"Journeys are {_change(before.journey_time, after.journey_time)} than {name}, "
        words += f"and {cautious} by the cautious figure."
        if after.journey_time > before.journey_time:
            words = f"{name.capitalize()} is better than this plan. {words}"
        if (more := after.buses - before.buses) > 0.005:
            words += f" That is not at equal cost: the plan has {more:.3g} more buses."
            if same := self.rescheduled:
                equal = _change(same.journey_time, after.journey_time)
                words += f" Beside the lines of {name}, if those had {same.buses:.4g} buses too, "
                words += f"they are {equal}."
        elif more <= -1:
            words += f" The plan has {-more:.3g} fewer buses."
        return words

    def rows(self) -> dict[str, str]:
        rows = {self.name: str(self.before)}
        rows |= {"better headways": str(self.rescheduled)} if self.rescheduled else {}
        rows |= {"this plan": str(self.after), "gain": self.verdict}
        if gains := sorted(self.gains.values()):
            span = f"from {gains[0]:.1f}% to {gains[-1]:.1f}%"
            rows["other demand"] = (
                f"the gain is {span} under {len(gains)} other plausible estimates"
            )
        rows["who loses"] = f"{self.slower:.1f}% of trips take over {SLOWER_BY:g} min longer"
        if self.left_out:
            share = percent(self.left_out)
            rows["not compared"] = f"{share} of trips, which have no way in one of them"
        return rows
