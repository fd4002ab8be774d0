"""Cities as matrices, and route files that number their stops."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest

import ndp_jax
from ndp_jax import InputError
from tests.io.test_city_files import IDS, SPELLINGS
from tests.making import random_city, random_routes, write_city

CITY = random_city(0, decimals=2)


def save(
    folder,
    city=CITY,
    *,
    labels=None,
    corner="",
    prefix="Town",
    none="Inf",
    delimiter=",",
    encoding="utf-8",
    newline="\n",
    rows=None,
    cell=str,
    above="",
):
    for name, matrix in (("TravelTimes", city.link_times), ("Demand", city.demand)):
        matrix = np.where(np.eye(len(matrix)), 0, matrix)
        table = [[cell(float(x)) if x < np.inf else none for x in row] for row in matrix]
        if labels:
            table = [[corner, *labels], *([a, *row] for a, row in zip(labels, table, strict=True))]
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows(
            rows(table) if rows else table
        )
        (folder / f"{prefix}{name}.txt").write_bytes((above + text.getvalue()).encode(encoding))
    return folder


@pytest.mark.parametrize("labels", [None, IDS])
@pytest.mark.parametrize("spelling", sorted(set(SPELLINGS) - {"other order", "capitals"}))
def test_every_spelling_gives_the_same_city(spelling, labels, tmp_path):
    city = ndp_jax.load_city(save(tmp_path, labels=labels, **SPELLINGS[spelling]))
    assert city.digest == replace(CITY, ids=labels or CITY.ids).digest


@pytest.mark.parametrize(
    "options",
    [
        {"delimiter": " ", "newline": " \n\n"},
        {"delimiter": " ", "above": "Travel in the town\n"},
        {"delimiter": " ", "cell": lambda x: str(x).replace(".", ",")},
        {"none": ""},
        {"none": "", "labels": CITY.ids},
        {"none": "NA", "labels": CITY.ids, "corner": "from/to"},
        {"labels": CITY.ids, "corner": "origin", "rows": lambda rows: [rows[0], *rows[:0:-1]]},
        {"labels": CITY.ids, "rows": lambda rows: [rows[0][1:], *rows[1:]]},
        {"labels": CITY.ids, "corner": "0"},
        {"labels": CITY.ids, "delimiter": "\t"},
    ],
)
def test_other_layouts(options, tmp_path, caplog):
    assert ndp_jax.load_city(save(tmp_path, **options)).digest == CITY.digest
    assert not caplog.text


@pytest.mark.parametrize("none", ["10000", "99", "0", "-1"])
def test_a_stand_in_for_no_link_is_never_read_silently(none, tmp_path, caplog):
    assert ndp_jax.load_city(save(tmp_path, none=none), no_link=float(none)).digest == CITY.digest
    assert not caplog.text
    assert ndp_jax.load_city(tmp_path).digest == CITY.digest
    assert f'a time of {none} is read as "no link"' in caplog.text


def test_a_stand_in_can_be_declared_real(tmp_path):
    assert (
        ndp_jax.load_city(save(tmp_path, none="99"), no_link=np.inf)
        .link_times[0]
        .tolist()
        .count(99)
    )


def test_a_prefix_picks_a_city_with_its_coordinates(tmp_path):
    save(save(tmp_path, prefix="Town1"), random_city(1, n=12), prefix="Town10")
    places = "".join(f"{x} {y}\n" for x, y in CITY.positions)
    (tmp_path / "Town1Coords.txt").write_text(f"10\n{places}")
    with pytest.raises(InputError, match=r"more than one links file.*Town10?$"):
        ndp_jax.load_city(tmp_path)
    city = ndp_jax.load_city(tmp_path / "Town1")
    assert (city.name, city.digest) == ("Town1", CITY.digest)
    np.testing.assert_array_equal(city.positions, CITY.positions)
    assert ndp_jax.load_city(tmp_path / "town10").positions is None


def test_tables_may_go_with_a_demand_matrix(tmp_path):
    save(write_city(tmp_path, CITY), labels=CITY.ids)
    (tmp_path / "demand.csv").unlink()
    assert ndp_jax.load_city(tmp_path).digest == CITY.digest


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (lambda rows: [*rows[:3], rows[3][:-1], *rows[4:]], "line 4: 9 values in a matrix of 10"),
        (lambda rows: rows[:-1], "line 1: 10 values in a matrix of 9"),
        (
            lambda rows: [*rows[:-1], [*rows[-1][:-1], "x"]],
            "line 10, value 10: the travel time is 'x'",
        ),
        (lambda rows: [*rows[:-1], ["-3", *rows[-1][1:]]], "line 10: the travel time is negative"),
        (lambda rows: [["1"] * 6500] * 3, "at most 6400 stops"),
    ],
)
def test_mistakes_are_named(rows, message, tmp_path):
    with pytest.raises(InputError, match=message):
        ndp_jax.load_city(save(tmp_path, rows=rows))


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("labels", [None, tuple("0123456789")])
def test_routes_may_be_numbered_from_0_or_1(first, labels, tmp_path):
    city, routes = ndp_jax.load_city(save(tmp_path, labels=labels)), random_routes(0, CITY, 9, 7)
    inner = [route for route in routes if not {0, 9} & set(route)]
    for some in (routes, inner):
        text = "\n".join(" ".join(str(stop + first) for stop in route) for route in some)
        (tmp_path / "routes.txt").write_text(text)
        found = ndp_jax.evaluate(city, tmp_path / "routes.txt").routes
        assert [[city.index[stop] for stop in route] for route in found] == some


def test_a_numbering_that_fits_either_way_needs_its_flag(tmp_path):
    save(tmp_path, random_city(0, extra_links=1))
    (tmp_path / "routes.txt").write_text("3-4-5")
    with pytest.raises(InputError, match="--numbered-from 0 or --numbered-from 1"):
        ndp_jax.evaluate(tmp_path, tmp_path / "routes.txt")
    assert ndp_jax.evaluate(tmp_path, tmp_path / "routes.txt", numbered_from=0).routes == [
        list("456")
    ]


def test_mumfords_files_of_mandl(samples):
    found = ndp_jax.evaluate(
        samples / "mandl_matrices", samples / "mandl_matrices/Mandl6ValBeg0.txt"
    )
    assert (round(found.metrics.mean_trip_time, 4), found.metrics.route_time) == (10.4515, 190)


def test_the_labelled_matrices_are_mumford1(samples):
    city, known = map(ndp_jax.load_city, (samples / "mumford1_labelled_matrices", "mumford1"))
    assert replace(city, ids=known.ids).digest == known.digest
    assert city.positions.shape == (70, 2)
