"""Plans for a fleet at a fixed time limit: the benchmark cities, and imported ones beside today."""

from pathlib import Path
from statistics import median

import tyro

from benchmarks.runs import mark, print_table, solve

CASES = (
    "mandl --fleet 20",
    "mandl --fleet 40",
    "mumford0 --fleet 60",
    "mumford1 --fleet 150",
    "mumford3 --fleet 500",
    "rivera --fleet 25 --routes 14 --min-stops 2 --max-stops 30",
    "mandl --fleet 76 --routes 10 --period 1 --capacity 62",
)


def main(cases: tuple[str, ...] = CASES, time_limit: float = 60, seeds: int = 3) -> None:
    """Each case is the arguments of `solve`. One with `--start` also gets its ratio to that."""

    def row(case: str) -> list[str]:
        runs = [solve(f"{case} --time-limit {time_limit:g} --seed {seed}") for seed in range(seeds)]
        times = [run["metrics"]["mean_journey_time"] for run in runs]
        compared = [run["comparison"] for run in runs if run["comparison"]]
        ratios = (
            f"{median(one['after'][name] / one['before'][name] for one in compared):.3f}"
            for name in ("journey_time", "cautious_journey_time")
            if compared
        )
        return [
            " ".join(Path(word).name for word in case.split()),
            f"{median(times):.3f}{mark(runs)}",
            " ".join(f"{time:.3f}" for time in times),
            ", cautious ".join(ratios),
            f"{max(run['wall'] for run in runs):.0f} s, "
            f"{max(run['megabytes'] for run in runs):.0f} MB",
        ]

    print_table(["case", "median", "seeds", "over the start", "at most"], map(row, cases))


if __name__ == "__main__":
    tyro.cli(main)
