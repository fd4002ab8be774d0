"""What the editor can do, and what it then shows. The server only passes requests on."""

import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, cast

from ndp_jax.city.basis import demand_words
from ndp_jax.city.map import chart_city
from ndp_jax.city.network.options import ClockOptions
from ndp_jax.declaring import flag
from ndp_jax.editor.cards import budget_card, days_card
from ndp_jax.editor.document import Document, StaleError
from ndp_jax.editor.editing import Editing
from ndp_jax.editor.suggesting import Offer, Suggesting
from ndp_jax.errors import InputError
from ndp_jax.evaluation.atlas import Layer
from ndp_jax.evaluation.networks.metrics import NO_WAY_MINUTES
from ndp_jax.evaluation.timetables.evaluator import TimetableEvaluator
from ndp_jax.evaluation.timetables.previewing import Previewer, with_room
from ndp_jax.evaluation.timetables.router import ClockRouter
from ndp_jax.formats.changes.writing import format_changes
from ndp_jax.phrases import listing
from ndp_jax.report.atlas import AtlasBuilder, LoadedTimetable
from ndp_jax.report.board import losers_card
from ndp_jax.report.page import render_page
from ndp_jax.report.timetable_board import felt_card
from ndp_jax.timetable.changes.kinds import Changes
from ndp_jax.timetable.changes.week_plan import changed_lines
from ndp_jax.timetable.differences import line_differences
from ndp_jax.timetable.periods import PERIOD_NAMES, period_words
from ndp_jax.timetable.standards.baseline import Baseline
from ndp_jax.timetable.standards.checking import breaches
from ndp_jax.timetable.standards.cost import Cost, Spending
from ndp_jax.timetable.standards.settings import Budget
from ndp_jax.timetable.standards.week import other_days_breaches
from ndp_jax.timetable.week import ALL_DAYS, Validity, days_words


class EditorSession:
    def __init__(
        self,
        options: ClockOptions,
        baseline: Baseline,
        document: Document,
        compare: Callable[..., object],
        validity: Validity = Validity(),  # noqa: B008
    ) -> None:
        """`compare` is the public function, which writes the files that the page offers."""
        self.document, self.compare, self.validity = document, compare, validity
        given = {key: getattr(options, key, None) for key in ("standards", "from_", "until")}
        self.keywords = options.chosen(ClockOptions) | {key: x for key, x in given.items() if x}
        self.city, self.today = city, today = baseline.city, baseline.today
        evaluator = TimetableEvaluator(with_room(ClockRouter(city, today, options)), None, baseline)
        self.baseline, self.previewer = evaluator.baseline, Previewer(evaluator.riders)
        self.editing, self.suggesting = (
            Editing(self.baseline, document),
            cast(Suggesting | None, None),
        )
        self.todays, self._preview = (
            self.previewer.preview(today),
            lru_cache(4)(self.previewer.preview),
        )
        self._loads, self._plain = (
            lru_cache(4)(evaluator.riders.router.assign),
            lru_cache(2)(evaluator.router.times),
        )
        self._other_day, self.builder = (
            lru_cache(4)(evaluator.days.evaluate),
            AtlasBuilder(chart_city(city)),
        )
        self.first_layer = self._layer(
            LoadedTimetable("Today", today, None, self.todays.at_stops, {}), loaded=True
        )
        self.first_legs, self.first_stops = len(self.builder.legs), len(self.builder.ids)
        self.state()

    def _layer(self, seen: LoadedTimetable, *, loaded: bool) -> Layer:
        if loaded:
            loads = self._loads(seen.timetable)[0]
            seen = seen._replace(
                boardings=loads.boardings,
                on_board=loads.on_board,
                at_places=loads.at_places.tolist(),
            )
        return self.builder.timetable(seen, self.today)

    def _accepted(self, what: Any) -> Changes:
        number, anyway = (
            (what.get("number"), what.get("anyway")) if isinstance(what, dict) else (what, False)
        )
        if not (found := [x for x in self._offers() if x.number == number]):
            raise InputError("that offer is no longer open")
        if (warning := self._warning(found[0])) and not anyway:
            raise InputError(warning)
        return self.editing.with_more(self.document.changes, *found[0].changes)

    def edit(self, version: str, action: str, what: Any) -> None:
        """If this raises, nothing has changed."""
        document = self.document
        document.refresh()
        if version != document.version:
            raise StaleError
        if action in ("undo", "redo"):
            document.step(version, back=action == "undo")
            return
        if (
            action in ("toggle", "delete")
            and type(what) is int
            and 0 <= what < len(document.changes.changes)
        ):
            changes = self.editing.switched(what, delete=action == "delete")
        elif action == "accept":
            changes = self._accepted(what)
        elif action == "add" and isinstance(what, dict):
            changes = self.editing.meant(what, self.builder.own)
        else:
            raise InputError("the editor has no such action")
        if not (made := self.editing.made(changes)).timetable.buses:
            raise InputError("that would leave no bus at all")
        document.put(document.parse(format_changes(changes, self.today, made.words)), version)

    def state(self, *, exact: bool = False) -> dict[str, object]:
        """Unless it is `exact`, it has no loads or other days, and a large city's score is from a
        sample."""
        self.document.refresh()
        made, today, document = self.editing.made(), self.today, self.document
        plan, budget = (
            made.timetable,
            Budget(None, 1, self.baseline.buses, turns=made.days[0].changed.turns),
        )
        others, exact = [day for day in made.days[1:] if day.lines], exact or not made.touched
        with ThreadPoolExecutor(1) as pool:
            scoring = pool.submit(self._preview, plan, exact=exact and self.previewer.samples)
            broken = [
                *breaches(self.baseline, plan, budget),
                *other_days_breaches(self.baseline, made, budget),
            ]
            differences = line_differences(today, plan)
        score = scoring.result()
        layer = self._layer(
            LoadedTimetable("Plan", plan, None, score.at_stops, differences), loaded=exact
        )
        cards = (
            felt_card(self.todays, score),
            budget_card(*(Spending.of(self.baseline, x) for x in (today, plan))),
            losers_card(score.slower, len(layer.lost or ()), score.quicker, "feel"),
            days_card(made, self.validity),
        )
        days = [
            f"On {x.days}: {' '.join(list(x.rows().values())[:3])}".rstrip(".")
            for x in map(self._other_day, others if exact else ())
        ]
        each, added = (
            zip(document.changes.changes, self.editing.words(), strict=True),
            slice(self.first_stops, None),
        )
        return {
            "version": document.version,
            "changes": [{"off": x.off, "words": words} for x, words in each],
            "undo": bool(document.earlier),
            "redo": bool(document.later),
            "exact": exact,
            "sampled": score.sampled,
            "cards": [card._asdict() for card in cards],
            "broken": list(map(str, broken)),
            "notes": [*made.notes(self.validity), *days],
            "layer": layer,
            "legs": self.builder.legs[self.first_legs :],
            "stops": [
                self.builder.ids[added],
                self.builder.names[added],
                self.builder.plane(self.builder.positions[added]).tolist(),
            ],
        }

    def journeys(self, origin: int, *, today: bool) -> list[float | None]:
        times = self._plain(self.today if today else self.editing.made().timetable)
        return [round(x) if x < NO_WAY_MINUTES - 0.01 else None for x in times[origin].tolist()]

    def page(self) -> str:
        builder, city = self.builder, self.city
        atlas = builder.atlas(
            [self.first_layer, replace(self.first_layer, name="Plan")], compared=True
        )
        demand = demand_words(city) or "the table of trips that was given"
        words: dict[str, Any] = {
            "subtitle": f"Each edit is saved in {self.document.path.name}. The demand is {demand}.",
            "method": [f"The timetable is that of {self.today.day}. The budget is today's cost."],
        }
        days = [kind for day in self.baseline.week.days for kind in day.kinds]
        editor = {
            "periods": [[name, period_words(i)] for i, name in enumerate(PERIOD_NAMES)],
            "days": [
                ["", days_words(self.baseline.week.days[0].kinds)],
                *[[ALL_DAYS, "all days"]] * (len(days) > 1),
                *([x, f"{days_words([x])} only"] for x in days[1:]),
            ],
            "legs": self.first_legs,
            "stops": self.first_stops,
        }
        return render_page(
            city.name,
            builder.chart,
            city.geometry,
            atlas,
            [],
            {"editor": editor},
            "editor/assets/editor.html",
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
        plan = self.editing.made().timetable
        flags = [
            str(self.city.folder),
            "--keep-start",
            "--changes",
            str(len(self.baseline.changed_lines(plan)) + lines),
        ]
        flags += [x for name, value in self.keywords.items() for x in (flag(name), str(value))]
        over = any(x.standard == Cost.name() for x in breaches(self.baseline, plan))
        self.suggesting = Suggesting(
            flags, self.document.changes, self.today, seconds, over_budget=over
        )

    def _offers(self) -> list[Offer]:
        """One that was accepted is open again once its changes are undone."""
        taken = {replace(x, overrules=False, off=False) for x in self.document.changes.changes}
        offers = (self.suggesting and self.suggesting.offers) or ()
        return [
            x
            for x in offers
            if not taken.issuperset(replace(own, overrules=False) for own in x.changes)
        ]

    def _warning(self, offer: Offer) -> str:
        began = self.editing.made(self.suggesting.start if self.suggesting else None).timetable
        edited = [
            x for x in changed_lines(began, self.editing.made().timetable) if x in offer.group.lines
        ]
        return (
            f"You have changed line {listing(edited)} since this was found. It may "
            "overrule your edit, and its figures no longer hold."
        ) * bool(edited)

    def reject(self, number: object) -> None:
        if self.suggesting and self.suggesting.offers:
            self.suggesting.offers = [x for x in self.suggesting.offers if x.number != number]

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
                "warning": self._warning(x),
            }
            for x in self._offers()
        ]
        return {"progress": progress, "offers": offers, "message": run.message}

    def close(self) -> None:
        if self.suggesting:
            self.suggesting.close()
