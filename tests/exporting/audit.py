"""Holds a written feed against its source, with nothing but the csv module."""

import csv
import io
import zipfile
from collections import Counter, defaultdict
from itertools import pairwise

NAMED_BY = {
    "trip_id": "trips",
    "route_id": "routes",
    "stop_id": "stops",
    "shape_id": "shapes",
    "booking_rule_id": "booking_rules",
}


class Feed:
    def __init__(self, path):
        with zipfile.ZipFile(path) as archive:
            self.files = {name: archive.read(name) for name in archive.namelist()}
        self.tables = defaultdict(list)
        for name, data in self.files.items():
            if name.endswith(".txt") and "/" not in name:
                rows = csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline=""))
                self.tables[name[:-4]] = [{k: x for k, x in row.items() if x} for row in rows]
        self.trips = {row["trip_id"]: row for row in self["trips"]}
        self.calls = defaultdict(list)
        for row in sorted(self["stop_times"], key=lambda row: int(row["stop_sequence"])):
            self.calls[row["trip_id"]].append(row)

    def __getitem__(self, name):
        return self.tables[name]

    def of_route(self, route):
        return [trip for trip, row in self.trips.items() if row["route_id"] == route]

    def services_on(self, day):
        text, name = f"{day:%Y%m%d}", f"{day:%A}".lower()
        weeks = (x for x in self["calendar"] if x["start_date"] <= text <= x["end_date"])
        found = {x["service_id"] for x in weeks if x[name] == "1"}
        for row in (x for x in self["calendar_dates"] if x["date"] == text):
            (found.add if row["exception_type"] == "1" else found.discard)(row["service_id"])
        return found

    def on(self, day, *keys):
        """What runs: each trip's route, its other `keys`, and its stops with their times."""
        services = self.services_on(day)
        return Counter(
            (
                row["route_id"],
                *map(row.get, keys),
                tuple(
                    (x.get("stop_id"), x.get("departure_time", "").zfill(8))
                    for x in self.calls[trip]
                ),
            )
            for trip, row in self.trips.items()
            if row["service_id"] in services
        )

    def way(self, trip):
        return [row["stop_id"] for row in self.calls[trip]]


def seconds(text):
    hours, minutes, rest = map(int, text.split(":"))
    return 3600 * hours + 60 * minutes + rest


def dangling(feed):
    known = {key: {row[key] for row in feed[table]} for key, table in NAMED_BY.items()}
    known["service_id"] = {x["service_id"] for x in feed["calendar"] + feed["calendar_dates"]}
    for table in feed.tables.keys() - {"directions", "runs"}:
        for row in feed[table]:
            for column, value in row.items():
                for key in (key for key in known if column.endswith(key)):
                    if value not in known[key]:
                        yield f"{table}: {column} {value} is missing"
    for row in feed["translations"]:
        trip, table = row.get("record_id"), row["table_name"]
        calls = [call["stop_sequence"] for call in feed.calls.get(trip, ())]
        if table == "trips" and trip and trip not in feed.trips:
            yield f"translations: {trip} is missing"
        if table == "stop_times" and trip and row["record_sub_id"] not in calls:
            yield f"translations: call {row['record_sub_id']} of {trip} is missing"
    for table, keys in (
        ("trips", ["trip_id"]),
        ("stop_times", ["trip_id", "stop_sequence"]),
        ("attributions", ["attribution_id"]),
    ):
        counts = Counter(tuple(map(row.get, keys)) for row in feed[table])
        yield from (f"{table}: {x} is given twice" for x, n in counts.items() if n > 1 and all(x))


def unsound_transfers(feed):
    for row in feed["transfers"]:
        a, b = (feed.trips.get(row.get(f"{end}_trip_id")) for end in ("from", "to"))
        for end, trip in (("from", a), ("to", b)):
            stop, route = row.get(f"{end}_stop_id"), row.get(f"{end}_route_id")
            if trip and stop and stop not in feed.way(trip["trip_id"]):
                yield f"{row}: the trip does not call there"
            if trip and route and route != trip["route_id"]:
                yield f"{row}: the trip is of another route"
        if row.get("transfer_type") == "4":
            last, first = feed.calls[a["trip_id"]][-1], feed.calls[b["trip_id"]][0]
            if a.get("block_id") != b.get("block_id"):
                yield f"{row}: linked trips are in two blocks"
            if seconds(last["arrival_time"]) > seconds(first["departure_time"]):
                yield f"{row}: the second trip leaves before the first arrives"


def unsound_times(feed, trips):
    for trip in trips:
        calls = feed.calls[trip]
        times = [seconds(x[k]) for x in calls for k in ("arrival_time", "departure_time") if k in x]
        if times != sorted(times) or not all("arrival_time" in calls[i] for i in (0, -1)):
            yield f"{trip}: its times are out of order, or an end has none"
        if "0" in (calls[0].get("timepoint"), calls[-1].get("timepoint")):
            yield f"{trip}: an end is no timepoint"
        exact = (x for x in calls if x.get("timepoint") != "0" and "arrival_time" in x)
        if any(seconds(x[key]) % 60 for x in exact for key in ("arrival_time", "departure_time")):
            yield f"{trip}: a timepoint has seconds"
        far = [float(x["shape_dist_traveled"]) for x in calls if "shape_dist_traveled" in x]
        if any(b <= a for a, b in pairwise(far)):
            yield f"{trip}: its distances do not rise"


def altered(source, written, routes):
    """Rows and files that have nothing to do with these routes, and yet differ."""
    theirs = {trip for route in routes for trip in source.of_route(route)}
    gives_blocks = not any("block_id" in row for row in source["trips"])

    touched = {source.trips[trip].get("block_id") for trip in theirs} - {None}

    def plain(row):
        """A trip that shared a block with theirs may go to another on the days that change."""
        reblocked = source.trips.get(row.get("trip_id"), {}).get("block_id") in touched
        ignored = (
            "feed_version",
            *["block_id"] * (gives_blocks or reblocked),
            *["service_id"] * reblocked,
        )
        return tuple(sorted((k, x) for k, x in row.items() if k not in ignored))

    for table, rows in list(source.tables.items()):
        named = (
            row
            for row in rows
            if not theirs & {x for k, x in row.items() if k.endswith(("trip_id", "record_id"))}
        )
        for row in Counter(map(plain, named)) - Counter(map(plain, written[table])):
            yield f"{table}: {row} is gone"
    for name, data in source.files.items():
        if name[:-4] not in source.tables and written.files.get(name) != data:
            yield f"{name} differs"


def faults_of(source, written, routes):
    source, written = Feed(source), Feed(written)
    changed = [x for x in written.trips if written.calls[x] != source.calls.get(x)]
    found = [*dangling(written), *unsound_transfers(written), *unsound_times(written, changed)]
    return [*found, *altered(source, written, routes)]
