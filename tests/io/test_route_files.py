from dataclasses import replace

import pytest

import ndp_jax
from ndp_jax.commands.evaluate import evaluate_network
from ndp_jax.commands.options.evaluating import EvaluateOptions
from ndp_jax.formats.routes import format_routes, read_networks
from tests.io.test_city_files import IDS
from tests.making import named, random_city

CITY = random_city(0)
ROUTES = [[0, 1, 2], [3, 4]]


def read(tmp_path, text, city=CITY, name="routes.txt"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return read_networks(tmp_path / name, city)


@pytest.mark.parametrize(
    "text",
    [
        "1-2-3\n4-5",
        "Plan 1\n2\n1-2-3\n4-5\n",
        "Plan 1\n1 - 2 - 3\n4 - 5\n",
        "2\n1,2,3\n4,5,\n",
        "1\t2\t3\r\n\r\n4\t5\r\n",
        "\ufeff1  2 3\n# a note\n4 5\n\n\n",
        "Title;;\n2;;\n1;2;3\n4;5;\n",
        "Title\n2\n1-2-3\n4-5\n7.5\n3\n",
        '{"format_version": 1, "routes": [["1", "2", "3"], [4, 5]]}',
    ],
)
def test_spellings_of_one_set(text, tmp_path):
    assert [one.routes for one in read(tmp_path, text)] == [ROUTES]


@pytest.mark.parametrize(
    "text",
    [
        "1-2-3\n4-5\n\n1-2-3\n4-5",
        "A\n2\n1-2-3\n4-5\nB\n2\n1-2-3\n4-5",
        "A\n1-2-3\n4-5\n\nB\n1-2-3\n4-5",
    ],
)
def test_several_sets(text, tmp_path):
    assert [one.routes for one in read(tmp_path, text)] == [ROUTES, ROUTES]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no routes"),
        ("1-2-3\n4-55", "line 2: unknown stop '55'"),
        ("1-2-x\n4-5", "line 1: unknown stop 'x'"),
        ("1-x\n4-5", "line 1: unknown stop 'x'"),
        ("0 1 2", "not numbered from 0"),
        ("T\n3\n1-2-3\n4-5", "line 2: announces 3 routes, but 2 follow"),
        ("T\n1\n1-2-3\n4-5", "line 2: announces 1 routes, but more follow"),
        ("just words", "line 1: no route of tiny"),
        ('{"routes": [[1, 2],\n', "line 2: not JSON"),
        ('{"routes": 3}', "expected a list of routes"),
        ('{"format_version": 99, "routes": [[1, 2]]}', "newer"),
    ],
)
def test_mistakes_are_named(text, message, tmp_path):
    with pytest.raises(ndp_jax.InputError, match=message):
        read(tmp_path, text)


def test_our_own_files_read_back_whatever_the_ids(tmp_path):
    city = replace(CITY, ids=IDS)
    routes = [[a, b] for a in range(10) for b in range(10) if a != b]
    (found,) = read(
        tmp_path, format_routes("7", named(city, routes)).replace("7\n", "Plan 7\n", 1), city
    )
    assert found.routes == routes


def test_the_literature_file_is_read_whole(published):
    file = published / "mandl_literature_route_sets.txt"
    city = ndp_jax.load_city("mandl")
    sets = [
        evaluate_network(city, one, EvaluateOptions(city, file, alpha=1))
        for one in read_networks(file, city)
    ]
    assert len(sets) == 122
    assert sum(any("repeats" in words for words in one.violations) for one in sets) == 3
