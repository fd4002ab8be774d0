import csv
import hashlib
import http.server
import io
import threading
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import ndp_jax
from ndp_jax import InputError
from ndp_jax.formats.cities import benchmarks
from ndp_jax.formats.tables import columns
from ndp_jax.formats.tables.text import read_text
from tests.making import random_city, tables, write_city

IDS = ("007", "7", "Gare Nord", "Écluse", "a-b", 'say "x"', "c,d", "e;f", "=1+1", "#9")
CITY = replace(random_city(0, decimals=2), ids=IDS)


def save(folder, delimiter=",", encoding="utf-8", newline="\n", rows=None, cell=str, above=""):
    for name, table in tables(CITY).items():
        text = io.StringIO()
        cells = [[cell(c) if isinstance(c, float) else c for c in row] for row in table]
        writer = csv.writer(text, delimiter=delimiter, lineterminator=newline)
        writer.writerows(rows(cells) if rows else cells)
        (folder / f"{name}.csv").write_bytes((above + text.getvalue()).encode(encoding))
    return folder


def with_comma(number):
    return str(number).replace(".", ",")


SPELLINGS = {
    "clean": {},
    "byte-order mark": {"encoding": "utf-8-sig"},
    "utf-16": {"encoding": "utf-16", "delimiter": "\t", "newline": "\r\n"},
    "utf-16 without a mark": {"encoding": "utf-16-be"},
    "windows-1252": {"encoding": "cp1252"},
    "old mac": {"newline": "\r"},
    "decimal commas": {"delimiter": ";", "cell": with_comma},
    "quoted decimal commas": {"cell": with_comma},
    "title": {"above": "Bus study, from 2026\n\n"},
    "separator hint": {"above": "sep=;\n", "delimiter": ";"},
    "empty rows": {"rows": lambda rows: [r for row in rows for r in (row, [], ["", ""])]},
    "other order": {"rows": lambda rows: [row[::-1] for row in rows]},
    "no-break spaces": {"rows": lambda rows: [[f"\xa0{c}\xa0" for c in r] for r in rows]},
    "capitals": {"rows": lambda rows: [[f" {h.upper()} " for h in rows[0]], *rows[1:]]},
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.versions
def test_every_spelling_gives_the_same_city(spelling, tmp_path):
    city = ndp_jax.load_city(save(tmp_path, **SPELLINGS[spelling]))
    assert city.digest == CITY.digest
    np.testing.assert_array_equal(city.positions, CITY.positions)


def test_thousands_are_read_when_sure_and_refused_when_not(town):
    (town / "demand.csv").write_text("from;to;demand\n1;2;1.234\n2;1;2.000,5\n")
    assert ndp_jax.load_city(town).demand.sum() == 3234.5
    (town / "demand.csv").write_text("from;to;demand\n2;1;5\n1;2;1.234\n")
    with pytest.raises(InputError, match=r"line 3: the demand 1\.234 could be .* --decimal"):
        ndp_jax.load_city(town)
    assert ndp_jax.load_city(town, decimal="comma").demand.sum() == 1239
    assert ndp_jax.load_city(town, decimal="point").demand.sum() == 6.234


def test_another_code_page_is_read_with_its_flag(town, caplog):
    (town / "nodes.csv").unlink()
    (town / "links.csv").write_text("from,to,time\nŁódź,B,1", encoding="cp1250")
    (town / "demand.csv").write_text("from,to,trips\nB,Łódź,1", encoding="cp1250")
    assert ndp_jax.load_city(town, encoding="cp1250").ids == ("Łódź", "B")
    assert not caplog.text
    assert ndp_jax.load_city(town).ids != ("Łódź", "B")
    assert "--encoding" in caplog.text


def test_links_listed_once_run_both_ways_and_unequal_ones_are_averaged(tmp_path, caplog):
    folder = write_city(tmp_path, random_city(0, n=3))
    (folder / "links.csv").write_text("from,to,time\n1,2,4\n2,3,6\n")
    assert ndp_jax.load_city(folder).link_times[[1, 2], [0, 1]].tolist() == [4, 6]
    assert not caplog.text
    (folder / "links.csv").write_text("from,to,time\n1,2,4\n2,1,5\n2,3,6\n1,3,10000\n")
    assert ndp_jax.load_city(folder).link_times[[0, 1], [1, 0]].tolist() == [4.5, 4.5]
    for notice in ("1 link with unequal times", "1 link listed in one direction", "10000"):
        assert notice in caplog.text
    assert ndp_jax.load_city(folder).link_times[0, 2] == np.inf
    with pytest.raises(InputError, match="2 pieces"):
        ndp_jax.load_city(folder, one_way="drop")


def test_the_demo_is_always_the_same_believable_city():
    city = ndp_jax.load_city("demo")
    assert city.digest == ndp_jax.load_city("demo").digest
    assert len(city.ids) == 80
    assert np.isfinite(city.drive_times).all()
    assert city.demand.sum(1).max() > 5 * city.demand.sum(1).min() > 0


def test_the_pinned_hashes_are_those_of_the_benchmark_files(data_dir):
    for name, benchmark in benchmarks.BENCHMARKS.items():
        for file, digest in benchmark.files.items():
            assert hashlib.sha256((data_dir / name / file).read_bytes()).hexdigest() == digest
    longest = [ndp_jax.load_city(f"mumford{i}").drive_times.max() for i in range(4)]
    assert longest == [26, 44, 53, 61]


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves a made-up benchmark on the loopback address."""
    folder = write_city(tmp_path / "site" / "Tiny1", random_city(0))
    files = [folder / f"{table}.csv" for table in ("nodes", "links", "demand")]
    files = [file.rename(folder / f"tiny1_{file.stem}.txt") for file in files]
    hashes = tuple(hashlib.sha256(file.read_bytes()).hexdigest() for file in files)
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=folder.parent)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as site:
        threading.Thread(target=site.serve_forever, args=(0.01,)).start()
        monkeypatch.setitem(
            benchmarks.BENCHMARKS, "tiny", benchmarks.Benchmark("Tiny1", (), hashes)
        )
        monkeypatch.setattr(benchmarks, "SOURCE", f"http://127.0.0.1:{site.server_port}/")
        monkeypatch.setenv("NDP_CACHE_DIR", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("NDP_DATA_DIR", raising=False)
        yield site
        site.shutdown()


def go_offline(site):
    site.shutdown()
    site.server_close()


def test_a_benchmark_is_downloaded_once_and_again_if_damaged(server, tmp_path):
    assert ndp_jax.load_city("tiny").digest == random_city(0).digest
    (tmp_path / "cache/cities/tiny/tiny1_links.txt").write_text("damaged")
    assert ndp_jax.load_city("tiny").digest == random_city(0).digest
    go_offline(server)
    assert ndp_jax.load_city("tiny").digest == random_city(0).digest


def test_a_download_with_the_wrong_hash_is_not_kept(server, tmp_path):
    (tmp_path / "site/Tiny1/tiny1_nodes.txt").write_text("something else")
    with pytest.raises(InputError, match="SHA-256"):
        ndp_jax.load_city("tiny")
    assert not list((tmp_path / "cache/cities/tiny").iterdir())


def test_offline_the_message_says_which_files_go_where(server, tmp_path):
    go_offline(server)
    with pytest.raises(
        InputError, match=r"tiny1_nodes\.txt, tiny1_links\.txt, tiny1_demand"
    ) as caught:
        ndp_jax.load_city("tiny")
    assert str(tmp_path / "cache/cities/tiny") in str(caught.value)


@pytest.mark.parametrize(
    "odd", ["", "2,3,4", " 2, 3,4", '"2",3,4', ",,", "2,3", "# 2,3,4", "2,3,4,"]
)
def test_plain_rows_taken_at_once_are_those_taken_one_by_one(odd, tmp_path, monkeypatch):
    rows = ["from,to,demand", "1,2,5", "2,1,6", "1,3,7", odd, "3,1,8"]
    (path := tmp_path / "demand.csv").write_text("\r\n".join(rows) + "\r\n")
    quick = columns.read_all_columns(read_text(path))
    monkeypatch.setattr(columns, "_add_plain_rows", lambda *_: False)
    slow = columns.read_all_columns(read_text(path))
    assert (quick.lines, quick.columns) == (slow.lines, slow.columns)
    assert quick.lines[-1] == 6
