"""What a board reads first about a network: a few cards, and the parts of a journey."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ndp_jax.city.basis import HasDemand, demand_words
from ndp_jax.city.network.rules import RuleSheet
from ndp_jax.city.network.service import Service
from ndp_jax.evaluation.networks.comparison import SLOWER_BY
from ndp_jax.evaluation.networks.evaluation import Evaluation
from ndp_jax.evaluation.networks.metrics import JourneyMetrics, Metrics
from ndp_jax.evaluation.timetables.figures import SAME_COST, TimetableFigures
from ndp_jax.evaluation.timetables.reach import JUDGED_AT
from ndp_jax.improvement.results import Group, RankedPlan
from ndp_jax.phrases import adding_up, counted, some

PARTS = {"transfer_penalty": "penalty for changes", "no_way": "no way"}
ACTING = "Get passenger counts before anyone acts."


class Card(NamedTuple):
    title: str
    figure: str
    words: str = ""
    tone: str = ""
    """"gain", "loss" or nothing."""


@dataclass(frozen=True, kw_only=True)
class Board:
    """For one layer of the atlas."""

    layer: int
    cards: Sequence[Card]
    title: str = ""
    verdict: str = ""
    notices: Sequence[str] = ()
    broken: Sequence[str] = ()
    parts: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """For each network that is shown side by side. They add up to its mean, or to 100%."""
    unit: str = " min"
    figures: TimetableFigures | None = None
    groups: Sequence[Group] = ()


def _from_to(before: float, after: float, decimals: int, unit: str = "") -> str:
    """The difference is that of the figures as they are shown."""
    change = round(after, decimals) - round(before, decimals)
    return f"From {before:,.{decimals}f} to {after:,.{decimals}f}{unit} ({change:+,.{decimals}f})"


def _quicker(before: float, after: float, words: str) -> Card:
    share = 1 - after / before if before else 0
    if abs(share) < 5e-4:
        return Card("The gain", "No change" if before == after else "Under 0.1%", words)
    return Card(
        "The gain",
        f"{abs(share):.1%} {'quicker' if share > 0 else 'slower'}",
        words,
        "gain" if share > 0 else "loss",
    )


def _losers(slower: float, lost: int, quicker: float | None = None) -> Card:
    words = f"take over {SLOWER_BY:g} minutes longer"
    words += "." if quicker is None else f", and {quicker:.1f}% are that much quicker."
    words += (
        f" {counted(lost, 'stop') if lost else 'No stop'} "
        f"{'lose' if lost > 1 else 'loses'} all service."
    )
    return Card(
        "Who loses", f"{slower:.1f}% of trips", words, "loss" * bool(lost or slower >= 0.05)
    )


def _trust(demand: HasDemand, gains: Mapping[str, float], more: str = "") -> Card:
    figure = (
        "Fitted to counts"
        if demand.demand_fitted
        else "Estimated demand"
        if demand.demand_estimated
        else "Your own trips"
    )
    words = f"The demand is {demand_words(demand) or 'the table of trips that was given'}."
    if any(values := sorted(gains.values())):
        words += (
            f" Under {len(values)} other estimates the gain is "
            f"{values[0]:.1f}% to {values[-1]:.1f}%."
        )
    words += f" {more} {ACTING * demand.demand_estimated}"
    return Card("How far to trust it", figure, " ".join(words.split()))


def solidity(groups: Sequence[Group]) -> str:
    if not (tried := [group for group in groups if group.estimates]):
        return ""
    if not (weak := sum(not group.solid for group in tried)):
        return "The changes hold up under every other estimate of demand."
    which = f"{weak} of the {len(tried)} groups of changes" if tried[1:] else "The changes"
    return f"{which} would do harm under some other estimate of demand."


def cost_card(hours: Sequence[float], buses: Sequence[int]) -> Card:
    """Each is today's, and then the other's."""
    share, more = hours[1] / (hours[0] or 1) - 1, buses[1] - buses[0]
    figure = f"{more:+} bus{'es' * (abs(more) > 1)}" if more else "The same"
    figure = figure if abs(share) <= SAME_COST else f"{share:+.1%} bus-hours"
    words = (
        f"{_from_to(hours[0], hours[1], 1, ' bus-hours a day')}. It "
        f"needs {buses[1]} buses; today needs {buses[0]}."
    )
    return Card("The cost", figure, words, "loss" * (share > SAME_COST or more > 0))


def gain_card(before: float, after: float, more: str = "") -> Card:
    return _quicker(
        before,
        after,
        f"{_from_to(before, after, 2, ' minutes for the mean journey')}. {more}".strip(),
    )


def riders_cards(
    today: Sequence[float], plan: Sequence[float], slower: float, quicker: float, lost: int
) -> list[Card]:
    """Each has its journey time, bus-hours and buses."""
    cost = cost_card((today[1], plan[1]), (int(today[2]), int(plan[2])))
    return [gain_card(today[0], plan[0]), cost, _losers(slower, lost, quicker)]


def _clock_parts(one: TimetableFigures) -> dict[str, float]:
    return {PARTS.get(key, key): x for key, x in adding_up(one.parts, 2).items() if x}


def todays_board(demand: HasDemand, today: TimetableFigures) -> Board:
    cards = [
        Card(
            "Mean journey",
            f"{today.journey_time:.2f} min",
            f"{today.half_first_wait:.2f} with the first wait counted half.",
        ),
        Card(
            "The cost",
            f"{today.bus_hours:,.1f} bus-hours",
            f"A day, on {len(today.lines)} lines with {today.buses} buses.",
        ),
        _trust(demand, {}),
    ]
    return Board(layer=0, cards=cards, parts={"Today": _clock_parts(today)}, figures=today)


def clock_board(
    demand: HasDemand,
    today: TimetableFigures,
    one: TimetableFigures,
    layer: int,
    plan: RankedPlan | None = None,
    goal: str = "journeys",
) -> Board:
    changed = plan.changed_lines if plan else list(one.differences)
    retimed = len(one.differences) - len(changed)
    words = f"{some(changed, 8)}." * bool(
        changed
    ) + f" {counted(retimed, 'line')} run earlier or later." * (retimed > 0)
    what = Card(
        "What changes",
        counted(len(changed), "line") if changed else "Only times" if retimed else "Nothing",
        words.strip(),
    )
    half = (
        f"With the first wait counted half, "
        f"{_quicker(today.half_first_wait, one.half_first_wait, '').figure.lower()}."
    )
    gain = gain_card(today.journey_time, one.journey_time, half)
    if plan and goal == "access" and today.access and one.access:
        jobs = _from_to(
            today.access[key := str(JUDGED_AT)], one.access[key], 0, f" within {key} minutes"
        )
        words = f"{jobs} of the mean resident. Journeys: {gain.figure.lower()}."
        gain = Card(
            "The gain", f"{plan.gain:+.1f}% jobs", words, "gain" if plan.gain >= 0 else "loss"
        )
    cost = cost_card((today.bus_hours, one.bus_hours), (today.buses, one.buses))
    return Board(
        layer=layer,
        title=one.name,
        verdict=plan.verdict(goal)
        if plan
        else f"{one.gain(today, estimates=False)} {one.cost(today)}",
        cards=[
            what,
            gain,
            cost,
            _losers(one.slower, len(one.stops_lost), one.quicker),
            _trust(demand, one.gains, solidity(plan.groups if plan else ())),
        ],
        notices=one.notes,
        parts={"Today": _clock_parts(today), one.name: _clock_parts(one)},
        figures=one,
        groups=plan.groups if plan else (),
    )


def _route_parts(metrics: Metrics, rules: RuleSheet) -> dict[str, float]:
    if "fleet" not in rules or not isinstance(m := metrics, JourneyMetrics):
        shares = {
            "no transfer": metrics.d0,
            "one": metrics.d1,
            "two": metrics.d2,
            "more, or no trip": metrics.dun,
        }
        return adding_up(shares, 1)
    parts = {
        "walk": m.mean_walk_time * rules.get("walk_weight", 1),
        "wait": m.mean_wait_time * rules.get("wait_weight", 1),
        "ride": m.mean_ride_time,
    }
    return adding_up(
        parts | {PARTS["transfer_penalty"]: max(m.mean_journey_time - sum(parts.values()), 0)}, 2
    )


def _route_cards(
    network: Evaluation, service: Service, before: tuple[Metrics, Service] | None
) -> list[Card]:
    def figures(metrics: Metrics, service: Service) -> dict[str, tuple[float, int, str]]:
        if "fleet" in network.rules and isinstance(metrics, JourneyMetrics):
            return {
                "Mean journey": (metrics.mean_journey_time, 2, " min"),
                "Cautious figure": (metrics.cautious_journey_time, 2, " min"),
                "Buses": (service.fleet, 0, ""),
            }
        return {
            "Mean trip time": (metrics.mean_trip_time, 2, " min"),
            "Route time, one way": (metrics.route_time, 0, " min"),
            "Buses": (service.fleet, 0, ""),
            "Trips with no transfer": (metrics.d0, 1, "%"),
        }

    old = figures(*before) if before else {}
    cards = {
        name: Card(
            name,
            f"{x:,.{decimals}f}{unit}",
            _from_to(old[name][0], x, decimals) if name in old else "",
        )
        for name, (x, decimals, unit) in figures(network.metrics, service).items()
    }
    if full := sum(
        any(flag.startswith("overloaded") for flag in route.flags) for route in service.routes
    ):
        cards["Buses"] = cards["Buses"]._replace(
            words=f"Too few on {counted(full, 'route')}.", tone="loss"
        )
    return [*cards.values(), Card("Routes", str(len(network.routes)))]


def routes_board(
    network: Evaluation,
    service: Service,
    layer: int,
    before: tuple[str, Metrics, Service] | None = None,
    lost: int = 0,
) -> Board:
    """For a network without a timetable."""
    cards = _route_cards(network, service, before and before[1:])
    parts = _route_parts(network.metrics, network.rules)
    if before and (compared := network.comparison):
        old, new = compared.before, compared.after
        cautious = (
            f"By the cautious figure, "
            f"{_quicker(old.cautious_journey_time, new.cautious_journey_time, '').figure.lower()}."
        )
        more = round(new.buses - old.buses, 1)
        cards = [
            Card("What changes", "A new network", f"{counted(len(network.routes), 'route')}."),
            gain_card(old.journey_time, new.journey_time, cautious),
            Card(
                "The cost",
                f"{more:+g} buses" if more else "The same",
                f"{_from_to(old.buses, new.buses, 1, ' buses in motion')}.",
                "loss" * (more > 0),
            ),
            _losers(compared.slower, lost),
            _trust(network, compared.gains, "It is scored by even headways, which flatter it."),
        ]
    left_out = (
        network.comparison.rows().get("not compared") if before and network.comparison else None
    )
    return Board(
        layer=layer,
        cards=cards,
        verdict=network.comparison.verdict if before and network.comparison else "",
        notices=[f"Not compared: {left_out}."] * bool(left_out),
        broken=network.violations,
        parts={before[0]: _route_parts(before[1], network.rules), "Plan": parts}
        if before
        else {"": parts},
        unit=" min" if "fleet" in network.rules else "%",
    )
