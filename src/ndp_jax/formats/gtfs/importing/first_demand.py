"""An imported city's demand, before any fitting: given, from zones, or from its buses."""

from dataclasses import replace

import numpy as np

from ndp_jax.city.pieces import joined_pieces
from ndp_jax.city.reading import Reading
from ndp_jax.errors import InputError
from ndp_jax.formats.gtfs.importing.city import Imported
from ndp_jax.formats.gtfs.importing.demand import TRIPS_PER_CALL, counted_demand, gravity, thinned
from ndp_jax.formats.gtfs.importing.feeds import Day
from ndp_jax.formats.gtfs.importing.options import ImportOptions
from ndp_jax.formats.tables.pairs import Pairs
from ndp_jax.formats.zones import catchments as zoning
from ndp_jax.formats.zones.reading import Zones
from ndp_jax.phrases import counted

LEAST_CATCHMENT = 400
"""Metres from a zone to its stops, however short the walks between stops are."""


def with_first_demand(
    found: Imported,
    day: Day,
    options: ImportOptions,
    reading: Reading,
    counted_trips: Pairs | None,
    zones: Zones | None,
    notes: list[str],
) -> Imported:
    city, calls = found.city, np.zeros(len(found.city.ids))
    for trip in day.trips:
        np.add.at(calls, [found.index[stop] for stop in trip.stops], trip.runs_in_window)
    homes, goals, estimated = calls, calls, not options.demand
    if zones:
        # An estimate puts no trips at a stop that today does not serve in the window.
        usable = np.where((calls > 0)[:, None] | (not estimated), found.points, np.nan)
        near = zoning.find_catchments(zones, usable, max(options.max_walk, LEAST_CATCHMENT))
    if zones and options.demand:
        trips, key = zoning.read_zone_trips(options.demand, zones, reading, options.zone_id)
        demand = thinned(city, zoning.share_trips(trips, zones, key, near, notes))
        estimated = trips.estimated
    elif counted_trips:
        demand = counted_demand(counted_trips, found.index, len(calls), notes)
        estimated = counted_trips.estimated
    else:
        if zones:
            people = zones.counts("population", options.population)
            jobs = zones.counts("jobs", options.jobs)
            homes = goals = zoning.at_stops(np.asarray(people), "people", near, calls, notes)
            if jobs is None:
                notes.append(
                    "The zones have no jobs, so trips run between homes. --jobs names a column"
                )
            else:
                goals = zoning.at_stops(jobs, "jobs", near, calls, notes)
            if beyond := int((~near.mapped & (calls > 0)).sum()):
                stops = counted(beyond, "stop")
                notes.append(f"The zones say nothing of {stops}, whose demand follows their buses")
        all_calls = calls.sum() if options.hours else sum(x.runs * len(x.stops) for x in day.trips)
        demand = gravity(city, homes, goals, TRIPS_PER_CALL * all_calls)
    fitted = bool(counted_trips and counted_trips.fitted)
    labels = joined_pieces(city)
    if lost := demand.sum(where=labels[:, None] != labels):
        why = "no bus, walk or rail joins their ends"
        notes.append(f"Dropped {lost:g} of {demand.sum():g} trips: {why}")
    if not (demand := demand * (labels[:, None] == labels)).any():
        raise InputError(f"{options.demand}: no bus, walk or rail joins the ends of any trip")
    return replace(
        found, city=replace(city, demand=demand, demand_estimated=estimated, demand_fitted=fitted)
    )
