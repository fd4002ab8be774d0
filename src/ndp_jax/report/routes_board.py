"""The cards for a network without a timetable."""

from ndp_jax.city.network.rules import RuleSheet
from ndp_jax.city.network.service import Service
from ndp_jax.evaluation.networks.evaluation import Evaluation
from ndp_jax.evaluation.networks.metrics import JourneyMetrics, Metrics
from ndp_jax.phrases import adding_up, counted
from ndp_jax.report.board import (
    Board,
    Card,
    from_to,
    gain_card,
    losers_card,
    quicker_card,
    trust_card,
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
        parts | {"penalty for changes": max(m.mean_journey_time - sum(parts.values()), 0)}, 2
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
            from_to(old[name][0], x, decimals) if name in old else "",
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
    cards = _route_cards(network, service, before and before[1:])
    parts = _route_parts(network.metrics, network.rules)
    if before and (compared := network.comparison):
        old, new = compared.before, compared.after
        careful = quicker_card(old.cautious_journey_time, new.cautious_journey_time, "")
        cautious = f"By the cautious figure, {careful.figure.lower()}."
        more = round(new.buses - old.buses, 1)
        cards = [
            Card("What changes", "A new network", f"{counted(len(network.routes), 'route')}."),
            gain_card(old.journey_time, new.journey_time, cautious),
            Card(
                "The cost",
                f"{more:+g} buses" if more else "The same",
                f"{from_to(old.buses, new.buses, 1, ' buses in motion')}.",
                "loss" * (more > 0),
            ),
            losers_card(compared.slower, lost),
            trust_card(network, compared.gains, "It is scored by even headways, which flatter it."),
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
