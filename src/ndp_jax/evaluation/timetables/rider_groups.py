"""Each group's share of the riders who gain and lose. Riders are taken to be like the residents
nearest to the stop from which they set out."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float
from scipy.spatial import KDTree

from ndp_jax.city.city import City
from ndp_jax.city.residents import Residents
from ndp_jax.city.walks import in_metres
from ndp_jax.evaluation.atlas import StopOutcomes
from ndp_jax.evaluation.timetables.figures import RiderShares


def _shares_at_places(
    city: City, residents: Residents, group: Float[np.ndarray, " zones"]
) -> Float[np.ndarray, " n"]:
    """A place that is nearest to no one takes the share at the nearest point that has people."""
    sizes, owners = np.bincount(residents.owners), residents.owners
    people, own = ((x / sizes)[owners] for x in (residents.people, group))
    places, points = in_metres(np.asarray(city.positions)), in_metres(residents.points)
    nearest, lived_in = KDTree(places).query(points)[1], people > 0
    everyone, theirs = (np.bincount(nearest, x, len(places)) for x in (people, own))
    nearby = (own[lived_in] / people[lived_in])[KDTree(points[lived_in]).query(places)[1]]
    return np.divide(theirs, everyone, nearby, where=everyone > 0)  # type: ignore[no-any-return]


def rider_shares(
    city: City,
    residents: Residents,
    trips: Float[np.ndarray, " n"],
    outcomes: StopOutcomes,
    disparity: float | None,
) -> Iterator[tuple[str, RiderShares]]:
    for name, group in residents.groups.items():
        shares = 100 * _shares_at_places(city, residents, group)
        riders, gaining, losing = (
            float(np.average(shares, weights=x)) if x.sum() > 0 else None
            for x in (trips, outcomes.quicker, outcomes.slower)
        )
        yield (
            name,
            RiderShares(riders=riders or 0, gaining=gaining, losing=losing, threshold=disparity),
        )
