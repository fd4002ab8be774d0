"""What one row of counts stands for. A weekday always has 60 boardings at A and 30 at C."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

import ndp_jax
from ndp_jax.city.reading import Reading
from ndp_jax.cli import main
from ndp_jax.formats.counts.reading import read_counts
from ndp_jax.formats.counts.tallies import count_by_stop
from ndp_jax.formats.timetables import read_timetable
from tests.importing.feeds import import_once
from tests.timetables import town_feed

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
DAY = {"A": 60, "C": 30}
TRIPS = [f"1-{hour}-1" for hour in range(7, 13)] + [f"1-{hour}--1" for hour in range(7, 13)]


def table(headings, **shares):
    """Each keyword is a share of the day, with the labels that have it between bars."""
    rows = (
        f"{stop},{label},{ons * int(share[1:]) / 100:g}"
        for stop, ons in DAY.items()
        for share, labels in shares.items()
        for label in labels.split("|")
    )
    return "\n".join([f"stop_id,{headings},boardings", *rows])


def by_trip(headings, trips, days, row):
    rows = (
        row.format(trip=trip, day=day, stop=stop, k=k, on=DAY.get(stop, 0) / 12)
        for day in days
        for trip in trips
        for k, stop in enumerate("ABCD")
    )
    return "\n".join([headings, *rows])


def tally(text, days=None, **today):
    import_once(town_feed())
    today, notes = replace(read_timetable(ndp_jax.load_city(Path("town"))), **today), []
    Path("counts.csv").write_text(text)
    counts = read_counts(Path("counts.csv"), Reading(), None, today.day.weekday())
    tallies, profile = count_by_stop(counts, today, days, notes, whole_day=True)
    ons = {today.stops[min(x.stops)].id: x.ons for x in tallies if x.ons > 0}
    return ons, {hour: x for hour, x in (profile or {}).items() if x}, " ".join(notes)


RIDE = "trip_id,stop_id,stop_sequence,record_use,boardings,alightings,bike_boardings,service_date"
TIDES = "service_date,trip_id_performed,trip_stop_sequence,stop_id,actual_arrival_time,"
TIDES += "boarding_1,alighting_1,boarding_2,alighting_2,departure_load"
FILES = {
    "days": table("Day of week", p90="Mon|Tue", p110="Wed|Thu", p100="Fri", p40="Sat|Sun"),
    "days and their sum": table("Tag", p100="Monday|Friday", p200="Weekdays", p9="Sunday"),
    "codes": table("Day type", p100="WD", p50="WE"),
    "letters": table("Day type", p100="W", p50="S|U"),
    "dates": table("Date", p80="2027-03-01", p120="2027-03-02", p10="2027-03-06"),
    "american dates": table("Date", p100="03/01/2027|03/02/2027|03/05/2027", p7="03/07/2027"),
    "european dates": table("When", p100="01.03.2027|02.03.2027", p7="07.03.2027"),
    "worded dates": table("Date", p100="1 Mar 2027|2 Mar 2027", p7="7 Mar 2027"),
    "a spreadsheet's dates": table("Date", p100="46447|46448", p7="46452"),
    "a holiday": table("Date,Day type", p100="20270301,Weekday", p20="20270302,Holiday"),
    "years": table("Year", p70="2024", p100="2026"),
    "months": table("Month", p90="Jan", p110="Feb").replace("boardings", "avg weekday ons"),
    "periods": table("Period", p50="AM Peak|PM Peak", p100="All Day"),
    "only some periods": table("Period", p20="AM Peak|PM Peak", p100="Total"),
    "hours and their span": table("Time", p50="07:00-08:00|08:00-09:00", p100="07:00-09:00"),
    "directions": table("Direction", p50="In|Out", p100="Both"),
    "fares": table("Fare", p25="Child", p75="Adult", p100="All fares"),
    "blank subtotals": table("Direction", p50="In|Out", p100=""),
    "named subtotals": table("Direction", p50="In|Out", p100="Stop total"),
    "totals without a stop": "route,stop_id,ons\n1,A,60\n1,C,30\n1,,90\n,,90",
    "a pivot table": "stop_id,hour,ons\nA,7,25\n,8,35\nC,7,10\n,8,20",
    "a date once": "date,stop_id,ons\n2027-03-01,A,60\n,C,30\n2027-03-02,A,60\n,C,30",
    "each stop on its own day": "date,stop_id,ons\n2027-03-01,A,60\n2027-03-02,C,30",
    "a header again": "stop_id,ons\nA,60\nstop_id,ons\nC,30",
    "doors": "stop_id,front ons,rear ons\nA,50,10\nC,29,1",
    "ride": by_trip(RIDE, TRIPS, (20270301, 20270302), "{trip},{stop},{k},0,{on},1,9,{day}"),
    "some trips": by_trip(
        RIDE, TRIPS[::3], (20270301, 20270303), "{trip},{stop},{k},0,{on},1,9,{day}"
    )
    + "\n1-8-1,A,0,1,,,,20270301\n1-7-1,A,0,0,5,,,20270302\n1-7-1,C,2,0,2.5,,,20270302",
    "tides": by_trip(
        TIDES,
        TRIPS,
        ("2027-03-01", "2027-03-02"),
        "{day},{trip},{k},{stop},{day}T07:00:00Z,0,1,{on},1,4",
    ),
    "trips by other names": by_trip(
        "route,date,trip,stop_id,ons",
        "abcd",
        ("2027-03-01", "2027-03-02"),
        "1,{day},{trip}{day},{stop},{on}",
    ),
}


@pytest.mark.thorough
@pytest.mark.parametrize("form", FILES)
@pytest.mark.versions
def test_each_form_gives_one_weekday(form):
    ons, _, notes = tally(FILES[form])
    assert ons == pytest.approx(DAY) and "a day has 90 boardings" in notes


@pytest.mark.parametrize(
    ("text", "days"),
    [
        (FILES["dates"], 2),
        (table("Date", p3000="2027-01-01|2027-02-01"), 30),
        (table("Month", p2000="Jan|Feb"), 40),
        (table("Month", p100="Jan|Feb"), 1),
        (table("Day of week", p100="Mon|Tue", p40="Sat"), 2),
    ],
)
def test_count_days_never_divides_twice(text, days):
    assert tally(text, days)[0] == pytest.approx(DAY)


def test_the_imports_own_kind_of_day_is_taken():
    assert tally(FILES["days"], day=date(2027, 3, 6))[0] == pytest.approx({"A": 24, "C": 12})


def test_a_quiet_stop_without_a_row_had_no_one_that_day():
    assert tally(FILES["dates"] + "\nB,2027-03-01,1")[0]["B"] == 0.5


@pytest.mark.parametrize(
    ("labels", "hours"),
    [
        ("7-8 AM|4-5 PM", [7, 16]),
        ("0700|1600", [7, 16]),
        ("7 AM|12 PM", [7, 12]),
        ("0.291667|0.666667", [7, 16]),
        ("07:00-08:59|16:00-17:59", [7, 8, 16, 17]),
        ("10-11 AM|11-12 AM", [10, 11]),
        ("10-11 PM|11-12 PM", [22, 23]),
        ("AM peak (7-9)|PM peak (4-6)", [7, 8, 16, 17]),
        ("2027-03-01T06:10:00Z|2027-03-01T16:10:00+01:00", [7, 16]),
    ],
)
def test_hours_as_people_write_them(labels, hours):
    even = pytest.approx(dict.fromkeys(hours, 90 / len(hours)))
    assert tally(table("Time", p50=labels))[1] == even


def test_hours_across_the_top():
    text = "stop_id,7-8 AM,8-9 AM,4-5 PM\nA,20,20,20\nC,10,10,10"
    assert tally(text)[:2] == (DAY, {7: 30, 8: 30, 16: 30})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("Day type", p100="1|2|3"), "which rows are of a weekday"),
        (table("Day type", p100="Saturday"), "which rows are of a weekday"),
        (table("Date", p100="2027-03-06"), "which rows are of a weekday"),
        (table("Date", p100="01/02/2027|03/04/2027"), "line 2: 01/02/2027 could be"),
        (table("Date", p100="2027-03-01|soon"), "line 3: 'soon' is no date"),
        (table("Month", p100="Jan|Feb"), "or the sum of its 'Month'"),
        (table("Time", p50="7-9|9-5"), "line 3: 9-5 could be 09:00-17:00 or 09:00-29:00"),
        (table("Time", p50="7-9|8-10"), "line 3: 07:00-09:00 and 08:00-10:00 overlap"),
        ("stop_id,ons" + "\nA,5\nB,6\nC,7" * 2, "line 5: every row is given again"),
    ],
)
def test_what_is_ambiguous_is_refused(text, cause):
    with pytest.raises(ndp_jax.InputError, match=cause):
        tally(text)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "percent"),
    [
        ("days_of_the_week", ""),
        ("five_dates", ""),
        ("day_type_codes", ""),
        ("periods_and_all_day", ""),
        ("afternoon_hours", {7: 25, 8: 25, 16: 25, 17: 25}),
        ("long_periods", {6: 25 / 3, 9: 25 / 6, 14: 25 / 6, 18: 25 / 4, 21: 25 / 3}),
    ],
)
def test_the_invented_files(faults, name, percent):
    assert main(["import-gtfs", str(faults / "counts/feed.zip"), "--out", "city"]) == 0
    today = read_timetable(ndp_jax.load_city(Path("city")))
    counts = read_counts(faults / f"counts/{name}.csv", Reading(), None, today.day.weekday())
    tallies, profile = count_by_stop(counts, today, None, [], whole_day=True)
    assert sum(x.ons for x in tallies) == pytest.approx(3200)
    assert {hour: profile[hour] / 32 for hour in percent} == pytest.approx(dict(percent))


def test_ride_dates(faults, capsys):
    feed, counts = (str(faults / "ride_dates" / name) for name in ("feed.zip", "counts.csv"))
    assert main(["import-gtfs", feed, "--counts", counts, "--out", "city"]) == 0
    assert "from the 60 counted" in capsys.readouterr().out
