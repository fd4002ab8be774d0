"""Damaged files give a city or one clear error, and never a traceback."""

import contextlib
import random
from pathlib import Path

import pytest

import ndp_jax
from ndp_jax.formats.routes import read_networks
from tests.api.test_fleet import TODAY
from tests.importing.feeds import make_feed, run_import
from tests.io.test_formats import TOTALS, save_book
from tests.making import random_city, write_city

pytestmark = [pytest.mark.usefixtures("in_scratch_folder"), pytest.mark.thorough]
JUNK = [
    "",
    ",",
    ";",
    '"',
    "\n",
    "-1",
    "0",
    "1e999",
    "nan",
    ":",
    ">",
    "9" * 30,
    "\u00e9",
    "\0",
    " ",
    "Total",
    "99:99:99",
    "#",
]
TURNS = 100
FOLDERS = {
    "tntp": {
        "a_net.tntp": (
            "<FIRST THRU NODE> 2\n~ a\n1 2 9 9 3 ;\n2 1 9 9 3 ;\n2 3 9 9 4 ;\n3 1 9 9 5 ;\n3 2 9 "
            "9 4 ;\n"
        ),
        "a_trips.tntp": "<END OF METADATA>\nOrigin 1\n2 : 5.0; 3 : 1.5;\nOrigin 2\n3 : 2;\n",
        "a_node.tntp": "Node X Y ;\n1 5.1 45.1 ;\n2 5.2 45.1 ;\n3 5.2 45.2 ;\n",
    },
    "lintim": {
        "Stop.giv": "# stops\n1;a;A;0;0\n2;b;B;1;0\n3;c;C;1;1\n",
        "Stop.giv.geo": "1;45.1;5.1\n2;45.1;5.2\n3;45.2;5.2\n",
        "Edge.giv": "1;1;2;1.5;20;30\n2;2;3;1.5;20;30\n",
        "OD.giv": "1;2;5\n3;1;2\n",
        "Config.cnf": "setting-name; setting-value\ntime_units_per_minute; 10\n",
    },
    "tables": {
        "links.csv": "from,to,time\n,,hh:mm:ss\n1,2,0:02:00\n2,3,0:03:00\n",
        "demand.csv": ",1,2,3,Total\n1,0,2,3,5\n2,1,0,1,2\n3,1,1,0,2\nTotal,2,3,4,9\n",
        "walks.csv": "from,to,walk_time\n1,3,4\n",
        "rail.csv": (
            "line,headway,stops,times,holds,access\nR,10,1 > 2 > 3,2 > 2,0 > 1 > 0,both > on > "
            "both\n"
        ),
        "rules.json": '{"format_version": 2, "routes": 2, "fleet": {"max_headway": 60}}',
    },
    "speeds": {
        "links.csv": "from,to,length,speed\n1,2,500,10\n2,3,700,10\n",
        "demand.csv": "from,to,bus\n1,2,3\n3,1,2\n",
    },
}


def damaged(rng, text):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(text) + 1)
        junk = rng.choice([*JUNK, text[rng.randrange(len(text) + 1) :][:40]])
        text = text[:at] + junk + text[at + rng.choice([0, 1, 1, 3, 20, 9999]) :]
    return text


@pytest.mark.parametrize("name", FOLDERS)
def test_a_damaged_city(name):
    rng, folder, opened = random.Random(name), Path("town"), 0
    folder.mkdir()
    for _ in range(3 * TURNS):
        victim = rng.choice(list(FOLDERS[name]))
        for file, text in FOLDERS[name].items():
            (folder / file).write_text(
                damaged(rng, text) if file == victim else text, encoding="utf-8"
            )
        with contextlib.suppress(ndp_jax.InputError):
            opened += ndp_jax.load_city(folder).demand.sum() > 0
    assert 0 < opened < 3 * TURNS


def test_a_damaged_today():
    rng, city, opened = random.Random(0), random_city(0), 0
    for _ in range(3 * TURNS):
        Path("today.csv").write_text(damaged(rng, TODAY), encoding="utf-8")
        with contextlib.suppress(ndp_jax.InputError):
            opened += bool(read_networks(Path("today.csv"), city))
    assert 0 < opened < 3 * TURNS


def test_a_damaged_workbook():
    rng, folder = random.Random(0), write_city(Path("town"), random_city(0))
    save_book(path := Path("demand.xlsx"), OD=TOTALS)
    whole = path.read_bytes()
    for _ in range(TURNS):
        path.write_bytes(damaged(rng, whole.decode("latin-1")).encode("latin-1"))
        with contextlib.suppress(ndp_jax.InputError):
            assert ndp_jax.load_city(folder, demand=path).demand.sum() == TOTALS[-1][-1]


def test_a_damaged_feed():
    rng, statuses = random.Random(0), set()
    feed = make_feed(hours=(8,)) | {
        "frequencies": "trip_id,start_time,end_time,headway_secs\n2-8-1,06:00:00,08:30:00,1200\n",
        "calendar_dates": "service_id,date,exception_type\nwk,20270301,2\n",
        "zones.csv": "id,lon,lat,population,jobs\na,5,45,10,1\nb,5.0254,45.018,3,9\n",
    }
    for _ in range(TURNS // 2):
        files = feed | {(victim := rng.choice(list(feed))): damaged(rng, feed[victim])}
        Path("zones.csv").write_text(files["zones.csv"], encoding="utf-8")
        statuses.add(status := run_import(files, flags="--zones zones.csv"))
        assert status == 2 or ndp_jax.load_city(Path("town")).demand.sum() > 0
    assert statuses == {0, 2}
