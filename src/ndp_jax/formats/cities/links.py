"""From the links that a file lists to the times of two-way streets."""

import numpy as np
from jaxtyping import Float

from ndp_jax.city.reading import Reading
from ndp_jax.errors import InputError, notice
from ndp_jax.formats.tables.pairs import Pairs
from ndp_jax.phrases import counted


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
        read = f'{path}: a time of {no_link:g} is read as "no link"'
        notice(f"{read}. If it is a real one, pass --no-link inf.")
    links = links.only(links.values != (np.nan if no_link is None else no_link))
    links = links.in_minutes()
    links.check_range("travel time", 1e9, '. If it stands for "no link", pass it to --no-link.')
    if not links.values.any():
        raise InputError(f"{path}: no link has a travel time above 0")
    if reading.no_link is None and links.values.max() >= 999:
        longest = f"{path}: a time of {links.values.max():g} minutes is read as a street"
        notice(f'{longest}. If it means "no link", use --no-link.')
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
            notice(
                f"{path}: {counted(len(one_way), 'link')} listed in one direction only, such as "
                f"{' to '.join(ids[stop] for stop in one_way[0])}. Buses will run both ways; "
                "--one-way drop leaves such links out."
            )
    if unequal := int((both & (times != times.T)).sum() // 2):
        found = counted(unequal, "link")
        notice(f"{path}: {found} with unequal times each way; the two are averaged.")
    if n > 10 and both.sum() == n * (n - 1):
        notice(f"{path}: every pair of stops has a time, so each is read as a street.")
    return np.where(both, (times + times.T) / 2, np.minimum(times, times.T))
