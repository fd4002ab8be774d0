"""`improve` in a process of its own, so that editing goes on meanwhile."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from time import monotonic

from ndp_jax.formats.changes.reading import read_changes
from ndp_jax.formats.changes.writing import format_changes
from ndp_jax.improvement.results import Group
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.changes.kinds import Changes
from ndp_jax.timetable.timetable import Timetable

NO_CUTS = "No cuts were found that pay for your changes. Let more lines change, or search longer."


@dataclass(frozen=True)
class Offer:
    number: int
    group: Group
    changes: Sequence[Change]


class Suggesting:
    def __init__(
        self,
        flags: Sequence[str],
        start: Changes,
        today: Timetable,
        seconds: float,
        *,
        over_budget: bool,
    ) -> None:
        self.seconds, self.began, self.start = seconds, monotonic(), start
        self.today, self.over_budget = today, over_budget
        self.offers: list[Offer] | None = None
        self.message, self.stopping, self._scratch = "", False, tempfile.TemporaryDirectory()
        self.folder = folder = Path(self._scratch.name)
        (folder / "start.toml").write_text(format_changes(start, today), "utf-8")
        more = (
            "--start",
            folder / "start.toml",
            "--out",
            folder / "out",
            "--time-limit",
            str(seconds),
        )
        with (folder / "log").open("wb") as log:
            command = [
                sys.executable,
                "-m",
                "ndp_jax.commands.background",
                str(folder),
                *flags,
                *map(str, more),
            ]
            self.process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=log
            )

    @property
    def progress(self) -> float | None:
        """None once it has ended."""
        if self.process.poll() is None:
            return min((monotonic() - self.began) / self.seconds, 0.99)
        if self.offers is None:
            self.offers = self._read()
            self._scratch.cleanup()
        return None

    def _read(self) -> list[Offer]:
        if not (path := self.folder / "out/result.json").exists():
            errors = (self.folder / "log").read_text("utf-8", "replace").strip().splitlines()
            self.message = (
                "It was stopped before it began." if self.stopping or not errors else errors[-1]
            )
            if self.over_budget and "--changes" in self.message:
                self.message = NO_CUTS
            return []
        plan, given = json.loads(path.read_text("utf-8"))["plans"][0], len(self.start.changes)
        groups = [Group(**group) for group in plan["groups"]][
            any(not x.off for x in self.start.changes) :
        ]
        changes = iter(read_changes(self.folder / "out/changes.toml", self.today).changes[given:])
        if self.over_budget:
            self.message = NO_CUTS if plan["broken"] else "Together, these pay for your changes."
            groups = [] if plan["broken"] else groups
        elif plan["broken"]:
            self.message = f"No plan was found that keeps the rules. {'. '.join(plan['broken'])}."
        elif not groups:
            self.message = "Nothing better was found."
        return [Offer(i, x, list(islice(changes, len(x.changes)))) for i, x in enumerate(groups)]

    def stop(self) -> None:
        """It then offers the best that it has."""
        self.stopping = True
        self.process.terminate()

    def close(self) -> None:
        self.process.kill()
        self.process.communicate()
        self._scratch.cleanup()
