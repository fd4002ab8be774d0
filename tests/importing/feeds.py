"""Small invented feeds. Line 1 is A-B-C-D at 2 minutes a link, and line 2 is C-E-F at 3."""

import io
import zipfile
from pathlib import Path

import ndp_jax
from ndp_jax.cli import main
from ndp_jax.formats.routes import one_network

KM = {"A": (0, 0), "B": (1, 0), "C": (2, 0), "D": (3, 0), "E": (2, 1), "F": (2, 2)}
KM |= {"G": (2, -1), "H": (2, -2), "I": (1, -1), "X": (-1, 0), "Y": (3.2, 0), "Z": (4.2, 0)}
WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
PLAIN = {"1": ("ABCD", 2), "2": ("CEF", 3)}


def degrees(x, y):
    """Longitude and latitude, from kilometres."""
    return round(5 + x / 78.63, 6), round(45 + y / 111.19, 6)


def make_feed(lines=None, one_way=(), kinds=None, services=None, hours=(8, 9, 10), shift=0):
    """Each table's text. `lines` gives each line's stops, and the minutes of its links."""
    lines, trips, calls = PLAIN if lines is None else lines, [], []
    for line, (stops, minutes) in lines.items():
        for hour in hours:
            for way in (1,) if line in one_way else (1, -1):
                trips.append(
                    f"{line},{(services or {}).get(line, 'wk')},{(trip := f'{line}-{hour}-{way}')}"
                )
                times = (
                    f"{hour + k * minutes // 60:02}:{k * minutes % 60:02}:00"
                    for k in range(len(stops))
                )
                calls += [
                    f"{trip},{t},{t},{stop},{k},0,0"
                    for k, (stop, t) in enumerate(zip(stops[::way], times, strict=True))
                ]
    used = sorted({stop for stops, _ in lines.values() for stop in stops})
    places = (
        "{0},Stop {0},{2},{1}".format(stop, *degrees(KM[stop][0] + shift, KM[stop][1]))
        for stop in used
    )
    routes = (f"{line},{line.rstrip('abc')},,{(kinds or {}).get(line, 3)}" for line in lines)
    return {
        "stops": "\n".join(["stop_id,stop_name,stop_lat,stop_lon", *places, ""]),
        "routes": "\n".join(["route_id,route_short_name,route_long_name,route_type", *routes, ""]),
        "calendar": WEEK + "wk,1,1,1,1,1,0,0,20270301,20270331\n",
        "trips": "\n".join(["route_id,service_id,trip_id", *trips, ""]),
        "stop_times": "\n".join(
            [
                "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type",
                *calls,
                "",
            ]
        ),
    }


def edited(feed, table, old, new):
    assert old in feed[table]
    return feed | {table: feed[table].replace(old, new)}


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name if "." in name else f"{name}.txt", content)
    return data.getvalue()


def run_import(*feeds, flags=""):
    for number, feed in enumerate(feeds):
        Path(f"feed{number}.zip").write_bytes(zipped(feed))
    names = (f"feed{number}.zip" for number in range(len(feeds)))
    return main(["import-gtfs", *names, "--out", "town", "--overwrite", *flags.split()])


IMPORTED = {}


def import_once(feed):
    """As `run_import`, for tests that only need the town: the same feed is not read again."""
    if (key := tuple(feed.items())) not in IMPORTED:
        assert run_import(feed) == 0
        IMPORTED[key] = {x: x.read_bytes() for x in [Path("feed0.zip"), *Path("town").iterdir()]}
    Path("town").mkdir(exist_ok=True)
    for path, content in IMPORTED[key].items():
        path.write_bytes(content)


class Town:
    def __init__(self, *feeds, flags=""):
        assert run_import(*feeds, flags=flags) == 0
        self.city = city = ndp_jax.load_city(Path("town"))
        self.account = " ".join(Path("town/import.txt").read_text().split())
        self.today = {
            "".join(city.named([x.stops])[0]): x
            for x in one_network(city, Path("town/today.csv"), "").lines
        }
        self.routes = one_network(city, Path("town/routes.txt"), "").routes

    def minutes(self, a, b):
        return self.city.link_times[self.city.index[a], self.city.index[b]]

    @property
    def walks(self):
        names = map(sorted, self.city.named(self.city.walks.ends.T))
        return dict(zip(map("".join, names), self.city.walks.minutes, strict=True))

    @property
    def figures(self):
        """Stops, routes and route time."""
        return (
            len(self.city.ids),
            len(self.routes),
            sum(self.city.link_times[r[:-1], r[1:]].sum() for r in self.routes),
        )
