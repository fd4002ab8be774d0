"""From the links that a file lists to the times of two-way streets."""

import logging

import numpy as np
from jaxtyping import Float

from ndp_jax.city.reading import Reading
from ndp_jax.errors import InputError
from ndp_jax.io.tables.pairs import Pairs
from ndp_jax.phrases import counted

log = logging.getLogger(__name__)


def _stand_in(links: Pairs, n: int) -> float | None:
    """A time that is far above all the others, or that no street has and most of a matrix does."""
    values, counts = np.unique(links.values, return_counts=True)
    if len(values) < 2:
        return None
    common = counts > n * (n - 1) / 2 if links.matrix else counts < 0
    if values[-1] >= max(999, 10 * values[-2]) or (common[-1] and values[-1] >= 5 * values[-2] > 0):
        return float(values[-1])
    return float(values[0]) if common[0] and values[0] <= 0 else None


def link_times(links: Pairs, ids: list[str], reading: Reading) -> Float[np.ndarray, "n n"]:
    n, path = len(ids), links.path
    links = links.only(links.ends[0] != links.ends[1])
    no_link = reading.no_link
    if no_link is None and (no_link := _stand_in(links, n)) is not None:
        log.warning(
            '%s: a time of %g is read as "no link". If it is a real one, pass --no-link inf.',
            path,
            no_link,
        )
    links = links.only(links.values != (np.nan if no_link is None else no_link))
    links = links.in_minutes()
    links.check_range("travel time", 1e9, '. If it stands for "no link", pass it to --no-link.')
    if not links.values.any():
        raise InputError(f"{path}: no link has a travel time above 0")
    if reading.no_link is None and links.values.max() >= 999:
        log.warning(
            '%s: a time of %g minutes is read as a street. If it means "no link", use --no-link.',
            path,
            links.values.max(),
        )
    times = np.full((n, n), np.inf)
    _, firsts = np.unique(np.ravel_multi_index(tuple(links.ends), (n, n)), return_index=True)
    times[*links.ends[:, firsts]] = links.values[firsts]
    for pair in np.flatnonzero(times[*links.ends] != links.values)[:1]:
        before = times[*links.ends[:, pair]]
        raise links.error(pair, f"this link was given before, with the time {before:g}")
    listed = np.isfinite(times)
    both = listed & listed.T
    if both.any() and len(one_way := np.argwhere(listed & ~both)):
        if reading.one_way == "drop":
            times[~both] = np.inf
        elif reading.one_way is None:
            log.warning(
                "%s: %s listed in one direction only, such as %s to %s. Buses will run both "
                "ways; --one-way drop leaves such links out.",
                path,
                counted(len(one_way), "link"),
                *(ids[stop] for stop in one_way[0]),
            )
    if unequal := int((both & (times != times.T)).sum() // 2):
        found = counted(unequal, "link")
        log.warning("%s: %s with unequal times each way; the two are averaged.", path, found)
    if n > 10 and both.sum() == n * (n - 1):
        log.warning("%s: every pair of stops has a time, so each is read as a street.", path)
    return np.where(both, (times + times.T) / 2, np.minimum(times, times.T))
