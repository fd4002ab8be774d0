"""What each edit does to the list of changes, and why one is refused."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from ndp_jax.city.stops import NEW_STOP
from ndp_jax.editor.document import Document
from ndp_jax.editor.gestures import by_period, read_gesture, set_again
from ndp_jax.errors import InputError
from ndp_jax.formats.changes.writing import plain_change, switched, without
from ndp_jax.phrases import listing
from ndp_jax.timetable.accounts import headways_by_period
from ndp_jax.timetable.changes.change import Change
from ndp_jax.timetable.changes.driving import ALLOW_A_TURN
from ndp_jax.timetable.changes.headway import SetHeadway
from ndp_jax.timetable.changes.kinds import Changes, ChangesError
from ndp_jax.timetable.changes.naming import ChangeError
from ndp_jax.timetable.changes.week_plan import WeekPlan, apply_to_week
from ndp_jax.timetable.periods import PERIOD_NAMES
from ndp_jax.timetable.standards.baseline import Baseline


class Editing:
    def __init__(self, baseline: Baseline, document: Document) -> None:
        self.baseline, self.document, self._apply = baseline, document, lru_cache(16)(self._made)
        self.stops = set(baseline.today.stops)

    def _made(self, changes: tuple[Change, ...], turns: tuple[str, ...]) -> WeekPlan:
        known = self.document.changes
        lines = known.lines if changes == tuple(known.changes) else ()
        return apply_to_week(
            Changes(known.path, changes, turns, lines), self.baseline.week, self.baseline.layovers
        )

    def made(self, changes: Changes | None = None) -> WeekPlan:
        changes = changes or self.document.changes
        plan = self._apply(tuple(changes.changes), tuple(changes.turns))
        self.stops |= {x for x in plan.timetable.stops if x.source == NEW_STOP}
        return plan

    def words(self) -> list[str]:
        """For each change.

        One that is off has those that it would have after the ones before it.
        """
        now, said = self.document.changes, iter(self.made().words)

        def if_on(position: int) -> str:
            for before in (
                now.changes[:position],
                [replace(x, off=False) for x in now.changes[:position]],
            ):
                with suppress(InputError):
                    own = replace(now.changes[position], off=False, overrules=True)
                    return self.made(replace(now, changes=[*before, own])).words[-1]
            return (
                f"{listing(now.changes[position].lines_named)}: "
                f"{plain_change(now.changes[position])['kind']}"
            )

        return [if_on(i) if x.off else next(said) for i, x in enumerate(now.changes)]

    def with_more(self, now: Changes, *changes: Change) -> Changes:
        """A later edit wins over an earlier one that it contradicts."""
        try:
            self.made(plain := replace(now, changes=[*now.changes, *changes]))
        except InputError:
            first, *rest = changes
            return replace(now, changes=[*now.changes, replace(first, overrules=True), *rest])
        return plain

    def _without(self, positions: Collection[int]) -> Changes:
        text, words = self.document.changes.text, self.words()
        for position in sorted(positions, reverse=True):
            text = without(text, position, words[position])
        return self.document.parse(text) if positions else self.document.changes

    def _with_headways(self, new: SetHeadway, given: Mapping[str, float] | None) -> Changes:
        """`given` are by period. One that is as it would be without such changes needs none."""
        now = self.document.changes
        earlier = {
            i: x
            for i, x in enumerate(now.changes)
            if isinstance(x, SetHeadway) and set_again(x, new)
        }
        rest = self._without(earlier)
        if given is None:
            return self.with_more(rest, new)
        wanted = {period: x.every for x in earlier.values() for period in x.periods} | dict(given)
        before = headways_by_period(self.made(rest).timetable.lines.get(new.line, []))
        usual = dict(zip(PERIOD_NAMES, before, strict=True)) if not new.days else {}
        return self.with_more(
            rest, *by_period(new, {key: x for key, x in wanted.items() if x != usual.get(key)})
        )

    def meant(self, gesture: Mapping[str, Any], own: Mapping[str, int]) -> Changes:
        now, timetable, table = self.document.changes, self.made().timetable, dict(gesture)
        if (headways := table.pop("headways", None)) is not None:
            if not (isinstance(headways, dict) and headways and headways.keys() <= {*PERIOD_NAMES}):
                raise ChangeError("", "give another headway for at least one period")
            each = {
                key: read_gesture(table | {"every": x}, timetable, own)[0]
                for key, x in headways.items()
            }
            headways = {key: x.every for key, x in each.items() if isinstance(x, SetHeadway)}
            table |= {"every": min(headways.values(), default=0), "periods": list(headways)}
        change, turns = read_gesture(table, timetable, own)
        if isinstance(change, SetHeadway):
            return self._with_headways(change, headways)
        return self.with_more(replace(now, turns=list(dict.fromkeys([*now.turns, *turns]))), change)

    def switched(self, position: int, *, delete: bool) -> Changes:
        """If another change then fails, or this one needs another, that one is named."""
        now, words = self.document.changes, self.words()
        own = now.changes[position]
        changes = (
            self._without([position])
            if delete
            else self.document.parse(switched(now.text, position, off=not own.off))
        )
        try:
            self.made(changes)
        except ChangesError as error:
            others = [
                words[i - 1 + (delete and i > position)]
                for i in error.failures
                if i and (delete or i - 1 != position)
            ]
            if others and (delete or not own.off):
                raise InputError(
                    f"Another change needs this one. First switch off: {'; '.join(others)}"
                ) from None
            lines = {*own.lines_named}
            needed = [
                words[i]
                for i, x in enumerate(now.changes[:position])
                if x.off and lines & {*x.lines_named, getattr(x, "name", "")}
            ]
            if needed and not others:
                raise InputError(
                    f"This change needs another. First switch on: {'; '.join(needed)}"
                ) from None
            raise
        return changes

    def in_words(self, error: ChangeError | InputError) -> str:
        """With the names of stops in place of their ids, and without what only a file has."""
        own = isinstance(error, ChangesError) and [cause for _, cause in error.failures.values()]
        causes = own or [str(error.args[-1])]
        names = {repr(f"id:{x.id}"): x.name or x.id for x in self.stops}
        text = ". ".join(x[:1].upper() + x[1:].rstrip(".") for x in causes).replace(
            ALLOW_A_TURN.rstrip("."), "A bus turns round only where one does today"
        )
        text = re.sub(r"""(['"])id:.*?\1""", lambda x: names.get(x[0], x[0]), text)
        text = re.sub(r" \(line \d+\)", "", text.replace("Give `towards`", "Choose a direction"))
        text = text.replace("`", "")
        return f"{text[:1].upper()}{text[1:]}."
