"""What residents can reach, which needs no demand."""

from dataclasses import dataclass

MINUTES = 30, 45, 60
JUDGED_AT = 45
NOTICED = 0.01
"""The share by which access at those minutes must change, for a resident to gain or lose."""
FREQUENT = 15


@dataclass(frozen=True, kw_only=True)
class Reach:
    """Of the mean resident among some."""

    residents: float
    jobs: dict[str, float] | None
    people: dict[str, float]
    """Both by the minutes."""
    near_bus: float
    near_frequent: float
    gain: float
    lose: float
    """These four are percent of the residents."""

    def figures(self) -> dict[str, tuple[float, str]]:
        """Each with its format, by its name."""
        reached = {"Jobs": self.jobs or {}, "People": self.people}
        found = {
            f"{what} within {x} minutes": (count, "{:,.0f}")
            for what, each in reached.items()
            for x, count in each.items()
        }
        found["Residents near a stop"] = self.near_bus, "{:.1f}%"
        return found | {f"  served every {FREQUENT} minutes": (self.near_frequent, "{:.1f}%")}


@dataclass(frozen=True)
class GroupReach:
    group: Reach
    others: Reach


def equity_rows(before: GroupReach, after: GroupReach) -> list[tuple[str, list[str]]]:
    """Today's figure and its change, for the group and for everyone else."""
    pairs = (before.group, after.group), (before.others, after.others)

    def cell(name: str, old: Reach, new: Reach) -> str:
        (was, form), (now, _) = old.figures()[name], new.figures()[name]
        change = (
            f"{now - was:+.1f} points"
            if "%" in form
            else f"{now / was - 1:+.1%}"
            if was
            else f"{now:+,.0f}"
        )
        return f"{form.format(was)} ({change})"

    rows = [("Residents", [f"{old.residents:,.0f}" for old, _ in pairs])]
    rows += [(name, [cell(name, *pair) for pair in pairs]) for name in before.group.figures()]
    return rows + [
        (f"Residents who {verb} access", [f"{getattr(new, verb):.1f}%" for _, new in pairs])
        for verb in ("gain", "lose")
    ]
