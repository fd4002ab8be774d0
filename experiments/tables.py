"""The paper's tables and its figure 2, with our runs beside the published ones."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import mean, stdev

from matplotlib.figure import Figure

from experiments.published import CITIES, REAL_SIZED, TABLE_II, TABLE_III
from ndp_jax.evaluation.networks.evaluation import Evaluation
from ndp_jax.report.front import draw_runs, label_axes

Runs = Mapping[tuple[str, str], Sequence[Evaluation]]
"""By city and method."""
NAMES = {"ea": "EA", "lc": "LC-100", "nea": "NEA", "tuned": "Tuned NEA", "anneal": "Annealer"}
DECIMALS = {"cost": 3, "route_time": 0, "mean_trip_time": 2}


def _cell(runs: Runs, city: str, method: str, alpha: float, figure: str) -> str:
    found = [run for run in runs.get((city, method), ()) if run.alpha == alpha]
    if not found:
        return "not run"
    values, decimals = [getattr(run.metrics, figure) for run in found], DECIMALS[figure]
    spread = f" ± {stdev(values):.{decimals}f}" if len(values) > 1 else ""
    broken = sum(not run.feasible for run in found)
    return f"{mean(values):.{decimals}f}{spread}" + (f" ({broken} not feasible)" if broken else "")


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def _printed(cells: Sequence[str]) -> list[str]:
    return [cell.replace(" ", " ± ") for cell in cells]


def table_ii(runs: Runs) -> str:
    rows = []
    for alpha in (0.0, 0.5, 1.0):
        for method, name in NAMES.items():
            if cells := TABLE_II.get((alpha, method)):
                rows.append([f"{alpha:g}", f"{name}, paper", *_printed(cells)])
            ours = (_cell(runs, city, method, alpha, "cost") for city in CITIES)
            rows.append([f"{alpha:g}", f"{name}, ours", *ours])
    return _markdown(["alpha", "Cost", *map(str.capitalize, CITIES)], rows)


def table_iii(runs: Runs) -> str:
    rows = []
    for (alpha, figure), published in TABLE_III.items():
        what = f"{figure.replace('_', ' ')}, alpha {alpha:g}"
        rows += [[what, source, *_printed(cells)] for source, cells in published.items()]
        for method in ("nea", "tuned", "anneal"):
            ours = (_cell(runs, city, method, alpha, figure) for city in REAL_SIZED)
            rows.append([what, f"{NAMES[method]}, ours", *ours])
    return _markdown(["Minutes", "Method", *map(str.capitalize, REAL_SIZED)], rows)


def figure_2(runs: Runs, cities: Sequence[str]) -> Figure:
    """Dotted lines mark the paper's NEA at alpha 0 and 1, of which it prints one time each."""
    figure = Figure(figsize=(4.4 * len(cities), 4.2), layout="constrained")
    for axes, city in zip(figure.subplots(1, len(cities), squeeze=False)[0], cities, strict=True):
        for number, (method, name) in enumerate(NAMES.items()):
            draw_runs(axes, runs.get((city, method), ()), label=name, color=f"C{number}")
        if city in REAL_SIZED:
            cheapest, quickest = (
                float(rows["NEA, paper"][REAL_SIZED.index(city)].split()[0])
                for rows in TABLE_III.values()
            )
            axes.axhline(cheapest, color="grey", ls=":", label="NEA, paper: alpha 0 and 1")
            axes.axvline(quickest, color="grey", ls=":")
        label_axes(axes, city.capitalize())
    return figure
