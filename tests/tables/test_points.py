"""Which columns are read as coordinates and values."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ecofit import InputError
from ecofit.tables.points import Spelling, read_points

INPUTS = Path(__file__).parent / "inputs"


def reading(source, **options):
    points = read_points(source, Spelling(), **options)
    return f"{points.value_name} over {', '.join(points.names)}"


def table(header):
    names = header.split(",")
    frame = pd.DataFrame(np.random.default_rng(0).random((12, len(names))), columns=names)
    if "date" in names:
        frame["date"] = pd.date_range("2021-01-01", periods=12)
    return frame


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("two_values.csv", "cadmium", "cadmium over x, y"),
        ("value_first.csv", None, "density over y, x"),
        ("commented_header.txt", None, "temp over lat, lon"),
        ("na_side_column.csv", "zinc", "zinc over x, y"),
        ("dated.csv", "rain_mm", "rain_mm over date"),
        ("dates_compact.csv", None, "count over date"),
    ],
)
def test_files(name, value, expected):
    assert reading(INPUTS / name, value_column=value) == expected


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("x,y", "y over x"),
        ("x,y,z", "z over x, y"),
        ("x,y,depth,temp", "temp over x, y, depth"),
        ("snow depth,UTM_X (m),UTM_Y (m),elev_m", "snow depth over UTM_X (m), UTM_Y (m), elev_m"),
        ("n,decimalLatitude,decimalLongitude", "n over decimalLatitude, decimalLongitude"),
        ("easting,northing,date,year,depth", "depth over easting, northing, date"),
        ("x,y,count,se", "count over x, y"),
        ("x,y,value,zinc", "value over x, y"),
        ("count,year", "count over year"),
        ("count,date", "count over date"),
        ("alpha,mu,H", "H over alpha, mu"),
        ("time,dose,value", "value over time, dose"),
        ("x,y,year,month,n", "n over x, y, year, month"),
        ("x1,x2,y", "y over x1, x2"),
        ("lon,lat,depth,long_tailed_tit", "long_tailed_tit over lon, lat, depth"),
        ("n,Lat_N,Long_W", "n over Lat_N, Long_W"),
        ("x,y,n,extrapolated", "n over x, y"),
    ],
)
def test_one_reading(header, expected):
    assert reading(table(header)) == expected


@pytest.mark.parametrize(
    ("header", "value", "option"),
    [
        ("x,y,cadmium,zinc", None, "--value-column"),
        ("date,rain,temp", None, "--value-column"),
        ("rain,temp,year", None, "--value-column"),
        ("lon,lat,x,y,n", None, "--coordinate lon --coordinate lat"),
        ("x,y,date,time,n", None, "--coordinate x --coordinate y"),
    ],
)
def test_several_readings_are_asked_about(header, value, option):
    with pytest.raises(InputError, match=option):
        reading(table(header), value_column=value)


@pytest.mark.parametrize(
    ("header", "options", "expected"),
    [
        ("time,dose,response", {}, "response over time, dose"),
        ("a,b,x", {}, "x over a, b"),
        ("h,dt,error", {}, "error over h, dt"),
        ("depth,temp,growth", {"value_column": "growth"}, "growth over depth, temp"),
        ("x,y,lead,zinc", {"coordinates": ["x", "y"]}, "zinc over x, y"),
        ("x,y,temp,depth", {"coordinates": ["x", "y"]}, "depth over x, y"),
    ],
)
def test_sound_readings_of_release_1_stay_with_a_warning(header, options, expected):
    with pytest.warns(UserWarning, match="--value-column"):
        assert reading(table(header), **options) == expected


def test_a_species_that_is_absent_everywhere_still_holds_the_values():
    assert reading(table("x,y,depth").assign(count=0)) == "count over x, y, depth"
    assert reading(table("x,y,depth").assign(zone=33)) == "depth over x, y"


def test_a_haul_is_placed_at_its_start():
    frame = table("start_lat,start_lon,n")
    frame = frame.assign(end_lat=frame.start_lat + 0.01, end_lon=frame.start_lon - 0.01)
    assert reading(frame) == "n over start_lat, start_lon"


def test_two_pairs_for_the_same_places_need_no_question():
    frame = table("lon,lat,n").assign(X=lambda f: 70 * f.lon + f.lat, Y=lambda f: 111 * f.lat)
    assert reading(frame.assign(year=2005)) == "n over lon, lat"


def test_a_gap_in_a_third_coordinate_does_not_condemn_the_row():
    frame = table("x,y,depth,n")
    frame.loc[3, "depth"] = np.nan
    with pytest.raises(InputError, match=r"row 3.*--coordinate x --coordinate y") as caught:
        reading(frame)
    assert "delete" not in str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "when,n\n1970-01-02T06:00,1\n1970-01-02T20:00:00+02:00,2",
        "date,time,n\n2 Jan 1970,6:00 am,1\n2 Jan 1970,6:00 PM,2",
    ],
)
def test_the_time_of_day_counts(tmp_path, text):
    (tmp_path / "points.csv").write_text(text)
    assert read_points(tmp_path / "points.csv", Spelling()).coordinates.tolist() == [[1.25], [1.75]]


def test_degrees_are_checked_and_metres_are_not_taken_for_them():
    frame = table("lon,lat,n")
    assert not read_points(frame * 1e6, Spelling()).geographic
    frame.loc[2, "lat"] = 99
    with pytest.raises(InputError, match=r"row 2.*beyond ±90"):
        reading(frame)


def test_longitudes_that_cannot_be_read_are_not_passed_over(tmp_path):
    (path := tmp_path / "survey.csv").write_text("lon,lat,n\n(3.5),50,1\n(4.2),51,2\n(2.2),53,4")
    with pytest.raises(InputError, match=r"line 2: '\(3.5\)' is not a finite number"):
        read_points(path, Spelling())
