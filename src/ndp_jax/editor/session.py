"""What the editor can do, and what it then shows. The server only passes requests on."""

import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, cast

from ndp_jax.city.basis import demand_words
from ndp_jax.city.map import chart_city
from ndp_jax.city.network.options import ClockOptions
from ndp_jax.declaring import flag
from ndp_jax.editor.document import Document, StaleError
from ndp_jax.editor.gestures import read_gesture
from ndp_jax.editor.suggesting import Suggesting
from ndp_jax.errors import InputError
from ndp_jax.evaluation.networks.metrics import NO_WAY_MINUTES
from ndp_jax.evaluation.timetables.evaluator import TimetableEvaluator
from ndp_jax.evaluation.timetables.previewing import Previewer, with_room
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.formats.changes.writing import format_changes, plain_change, switched, without
from ndp_jax.report.atlas import AtlasBuilder, LoadedTimetable
from ndp_jax.report.board import losers_card
from ndp_jax.report.page import render_page
from ndp_jax.report.timetable_board import cost_card, felt_card
from ndp_jax.timetable.blocks import bus_hours
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.changes.kinds import Changed, Changes, apply_changes
from ndp_jax.timetable.differences import line_differences, only_served_by
from ndp_jax.timetable.standards.baseline import Baseline
from ndp_jax.timetable.standards.checking import breaches
from ndp_jax.timetable.standards.cost import Spending
from ndp_jax.timetable.standards.settings import Budget


class EditorSession:
    def __init__(
        self,
        options: ClockOptions,
        baseline: Baseline,
        document: Document,
        compare: Callable[..., object],
        standards: str | os.PathLike[str] | None = None,
    ) -> None:
        """`compare` is the public function, which writes the files that the page offers."""
        self.document, self.compare = document, compare
        self.keywords = options.chosen(ClockOptions) | (
            {"standards": standards} if standards else {}
        )
        self.city, self.today = city, today = baseline.city, baseline.today
        evaluator = TimetableEvaluator(with_room(ClockRouter(city, today, options)), None, baseline)
        self.baseline, self.previewer = evaluator.baseline, Previewer(evaluator.riders)
        self.todays, self.suggesting = self.previewer.preview(today), cast(Suggesting | None, None)
        self._apply, self._preview = lru_cache(16)(self._made), lru_cache(4)(self.previewer.preview)
        self._plain = lru_cache(2)(evaluator.router.times)
        self.builder = AtlasBuilder(chart_city(city))
        seen = LoadedTimetable("Today", today, None, self.todays.at_stops, {})
        self.first_layer, self.first_legs = (
            self.builder.timetable(seen, today),
            len(self.builder.legs),
        )
        self.state()

    def _made(self, changes: tuple[Change, ...], turns: tuple[str, ...]) -> Changed:
        if all(change.off for change in changes):
            return Changed(self.today, [], [])
        known = self.document.changes
        lines = known.lines if changes == tuple(known.changes) else ()
        return apply_changes(
            Changes(self.document.path, changes, turns, lines), self.today, self.baseline.layovers
        )

    def made(self, changes: Changes | None = None) -> Changed:
        changes = changes or self.document.changes
        return self._apply(tuple(changes.changes), tuple(changes.turns))

    def _with(self, *changes: Change) -> Changes:
        """A later edit wins over an earlier one that it contradicts."""
        now = self.document.changes
        try:
            self.made(plain := replace(now, changes=[*now.changes, *changes]))
        except InputError:
            return replace(
                now,
                changes=[
                    *now.changes,
                    *(replace(x, overrules=x is changes[0] or x.overrules) for x in changes),
                ],
            )
        return plain

    def _meant(self, gesture: Mapping[str, Any]) -> Changes:
        found, errors = [], []
        for change in read_gesture(gesture, self.made().timetable):
            try:
                found.append(
                    (bus_hours(self.made(changes := self._with(change)).timetable.buses), changes)
                )
            except InputError as error:
                errors.append(error)
            if len(found) == 2:
                break
        if not found:
            raise errors[-1]
        return min(found, key=lambda pair: pair[0])[1]

    def _take_offer(self, number: object) -> Sequence[Change]:
        offers = self.suggesting.offers or [] if self.suggesting else []
        if not (found := [offer for offer in offers if offer.number == number]):
            raise InputError("that offer is no longer open")
        return found[0].changes

    def reject(self, number: object) -> None:
        if self.suggesting and self.suggesting.offers:
            self.suggesting.offers = [x for x in self.suggesting.offers if x.number != number]

    def edit(self, version: str, action: str, what: Any) -> None:
        """If this raises, nothing has changed."""
        document = self.document
        document.refresh()
        if version != document.version:
            raise StaleError
        if action in ("undo", "redo"):
            document.step(version, back=action == "undo")
            return
        now = document.changes
        if action in ("toggle", "delete") and type(what) is int and 0 <= what < len(now.changes):
            if action == "toggle":
                text = switched(now.text, what, off=not now.changes[what].off)
            else:
                text = without(now.text, what, str(self._listed(self.made().words)[what]["words"]))
            changes = document.parse(text)
        elif action == "accept":
            changes = self._with(*self._take_offer(what))
        elif (
            action == "add" and isinstance(what, dict) and isinstance(what.get("places", []), list)
        ):
            changes = self._meant(what)
        else:
            raise InputError("the editor has no such action")
        if not (made := self.made(changes)).timetable.buses:
            raise InputError("that would leave no bus at all")
        document.put(document.parse(format_changes(changes, self.today, made.words)), version)
        self.reject(what if action == "accept" else None)

    def _listed(self, words: Sequence[str]) -> list[dict[str, object]]:
        said = iter(words)
        return [
            {
                "off": x.off,
                "words": f"{' and '.join(x.lines_named)}: {plain_change(x)['kind']}"
                if x.off
                else next(said),
            }
            for x in self.document.changes.changes
        ]

    def state(self, *, exact: bool = False) -> dict[str, object]:
        self.document.refresh()
        (plan, words, notes, turns), today, document = self.made(), self.today, self.document
        with ThreadPoolExecutor(1) as pool:
            scoring = pool.submit(self._preview, plan, exact=exact)
            broken = breaches(
                self.baseline, plan, Budget(None, 1, self.baseline.buses, turns=turns)
            )
            lost, differences = (
                only_served_by(self.city, today, plan),
                line_differences(today, plan),
            )
        score = scoring.result()
        cards = (
            felt_card(self.todays, score),
            cost_card(*(Spending.of(self.baseline, x) for x in (today, plan))),
            losers_card(score.slower, len(lost), score.quicker, "feel"),
        )
        layer = self.builder.timetable(
            LoadedTimetable("Your changes", plan, None, score.at_stops, differences), today
        )
        return {
            "version": document.version,
            "changes": self._listed(words),
            "undo": bool(document.earlier),
            "redo": bool(document.later),
            "sampled": score.sampled,
            "cards": [card._asdict() for card in cards],
            "broken": list(map(str, broken)),
            "notes": notes,
            "layer": layer,
            "legs": self.builder.legs[self.first_legs :],
        }

    def journeys(self, origin: int, *, today: bool) -> list[float | None]:
        times = self._plain(self.today if today else self.made().timetable)
        return [round(x) if x < NO_WAY_MINUTES - 0.01 else None for x in times[origin].tolist()]

    def page(self) -> str:
        builder, city = self.builder, self.city
        atlas = builder.atlas(
            [self.first_layer, replace(self.first_layer, name="Your changes")], compared=True
        )
        demand = demand_words(city) or "the table of trips that was given"
        words: dict[str, Any] = {
            "subtitle": f"Each edit is saved in {self.document.path.name}. The demand is {demand}.",
            "method": [f"The timetable is that of {self.today.day}. The budget is today's cost."],
        }
        atlas = replace(atlas, legs=atlas.legs[: self.first_legs])
        return render_page(
            city.name,
            builder.chart,
            city.geometry,
            atlas,
            [],
            template="editor/assets/editor.html",
            **words,
        )

    def download(self, name: str) -> bytes:
        """As `compare --out` writes it."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "changes.toml")
            path.write_text(format_changes(self.document.changes, self.today), "utf-8")
            self.compare(self.city, path, out=Path(folder, "out"), **self.keywords)
            return Path(folder, "out", name).read_bytes()

    def suggest(self, lines: int, seconds: int) -> None:
        """`lines` may change besides those that have."""
        self.close()
        flags = [
            str(self.city.folder),
            "--changes",
            str(len(self.baseline.changed_lines(self.made().timetable)) + lines),
        ]
        flags += [x for name, value in self.keywords.items() for x in (flag(name), str(value))]
        self.suggesting = Suggesting(flags, self.document.changes, self.today, seconds)

    def suggestions(self) -> dict[str, object]:
        if not (run := self.suggesting):
            return {"progress": None, "offers": [], "message": ""}
        progress = run.progress
        offers = [
            {
                "number": x.number,
                "lines": x.group.lines,
                "changes": x.group.changes,
                "rows": x.group.rows("journeys"),
            }
            for x in run.offers or ()
        ]
        return {"progress": progress, "offers": offers, "message": run.message}

    def close(self) -> None:
        if self.suggesting:
            self.suggesting.close()
