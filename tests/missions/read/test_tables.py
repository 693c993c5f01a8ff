import csv
import datetime
import io
import random

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from missions.errors import InputError
from missions.read.formats.delimited import read_delimited
from missions.read.layers import read_layer
from missions.read.targets import read_targets
from missions.settings.model import Settings

CLEAN = "id,lat,lon,note\n007,44.41,-103.81,Café\n8,44.425,-103.775,b\n"
POSITIONS = [(-103.81, 44.41), (-103.775, 44.425)]
UTM = "id,easting,northing\n007,594747.89,4918100.87\n8,597509.66,4919808.12\n"


def targets_of(path, crs=None, encoding=None, id_column=None, **settings):
    layer = read_layer(path, crs, encoding=encoding)
    targets, warnings = read_targets(layer, Settings.of(settings), id_column)
    return targets, [*layer.warnings, *warnings]


def assert_clean(targets, within=1e-9):
    assert [target.id for target in targets] == ["007", "8"]
    assert [t.lonlat for t in targets] == [pytest.approx(at, abs=within) for at in POSITIONS]


FORMS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "quoted commas": 'id,lat,lon,note\n"007", "44,41","-103,81",Café\n8,"44,425","-103,775","b\nc"',
    "title": "Survey; spring\nAll in lat, lon\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "repeated header": CLEAN.replace("Café\n", "Café\nid,lat,lon,note\n"),
    "other order": "LNG,note,ID,Latitude\n-103.81,Café,007,44.41\n-103.775,b,8,44.425",
    "units": CLEAN.replace("lat,lon", "Lat. (°),Long [deg]"),
    "prefixes": CLEAN.replace("lat,lon", "decimalLatitude,gps_longitude"),
    "unsigned": CLEAN.replace("lat,lon", "Latitude (°N),Longitude (°W)").replace("-", ""),
    "sexagesimal": "id,lat,lon,note\n007,44°24'36\"N,103°48'36\"W,Café\n8,N44 25.5,W103 46.5,b",
    "letters overrule": "id,lon,lat,note\n007,44.41N,103.81W,Café\n8,44.425N,103.775W,b",
    "one column": 'id,lat/lon,note\n007,"44.41, -103.81",Café\n8,44.425 -103.775,b',
    "to 360": CLEAN.replace("-103.81", "256.19").replace("-103.775", "256.225"),
    "srid": "id,geom,note\n007,SRID=4326;POINT Z(-103.81 44.41 5),Café\n8,point(-103.775 44.425),b",
    "row of units": CLEAN.replace("note\n", "note\n,degrees_north,(°),\n"),
    "markdown": CLEAN.replace("note\n", "note\n---,---,---,---\n").replace(",", " | "),
    "full width": CLEAN.replace("44.41", "\uff14\uff14\uff0e\uff14\uff11"),
    "stray quote": CLEAN.replace(",b", ',"b'),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_table_reads_as_the_clean_one(write, form):
    targets, warnings = targets_of(write("targets.txt", FORMS[form]))
    assert_clean(targets)
    assert (targets[0].attributes["note"], warnings) == ("Café", [])


@pytest.mark.parametrize(
    "text",
    [
        "id,y,x,n\n007,44.41,-103.81,1\n8,44.425,-103.775,2",
        "id,POINT_Y,POINT_X,Shape\n007,44.41,-103.81,Point\n8,44.425,-103.775,Point",
        "id,WKT\n007,POINT (-103.81 44.41)\n8,POINT (-103.775 44.425)",
        'id,location\n007,"44.41,-103.81"\n8,"44.425,-103.775"',
    ],
)
def test_degrees_are_assumed_aloud(write, text):
    targets, (warning,) = targets_of(write("targets.csv", text))
    assert_clean(targets)
    assert "longitude" in warning


@pytest.mark.parametrize(
    ("page", "word", "flag"),
    [("cp1252", "Café", None), ("cp1251", "Старая мельница", None), ("cp1250", "Łódź", "cp1250")],
)
def test_legacy_code_pages(write, page, word, flag):
    targets, warnings = targets_of(
        write("t.csv", CLEAN.replace("Café", word).encode(page)), None, flag
    )
    assert targets[0].attributes["note"] == word
    assert ["--encoding" in warning for warning in warnings] == ([] if flag else [True])


@pytest.mark.parametrize(
    "text",
    [
        UTM,
        UTM.replace(",", ";").replace(".", ","),
        "id;E;N\n007;594.747,89;4.918.100,87\n8;597.510;4.919.808",
        'id,X (m),Y (m)\n007,"594,748","4,918,101"\n8,"597,510","4,919,808"',
        UTM.replace("easting,northing", "lon,lat"),
    ],
)
def test_projected_coordinates_need_their_crs(write, text):
    with pytest.raises(InputError, match=r"t\.csv has no CRS.*--targets-crs"):
        targets_of(write("t.csv", text))
    assert_clean(targets_of(write("t.csv", text), "EPSG:32613")[0], within=1e-5)


def test_a_projected_crs_is_not_forced_on_latitudes(write):
    assert_clean(targets_of(write("t.csv", CLEAN), "EPSG:32613")[0])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("9,,-103.8,", "'lat' is empty"),
        ("9,44.4", "'lon' is empty"),
        ("9,n/a,-103.8,", "'n/a' is not a number"),
        ("9,NaN,-103.8,", "'NaN' is not a number"),
        ("9,444.1,-103.8,", "not on the earth"),
        ("9,44,4,-103,8,", "5 cells under 4 headers"),
        ('9,"44.4,-103.8,', "'lon' is empty"),
        ("9,44.4N,10S,", "same axis"),
    ],
)
def test_an_unreadable_row_is_kept_and_reported_with_its_line(write, row, cause):
    text = "Title\n\n" + CLEAN.replace("Café\n", f'"two\nlines"\n{row}\n')
    (first, lost, last), (warning,) = targets_of(write("t.csv", text))
    assert_clean([first, last])
    assert (lost.id, lost.lonlat) == ("9", None)
    assert "t.csv, line 6: " in warning
    assert cause in warning


def test_a_comment_and_a_total_are_left_out_aloud(write):
    targets, (warning,) = targets_of(write("t.csv", CLEAN + "# checked\nTotal,88.835,-207.585"))
    assert_clean(targets)
    assert "line 4, line 5: a comment or a total" in warning


def test_a_row_of_units_sets_the_unit_of_a_length(write, site):
    path = write("w.csv", "lat,lon,height\ndeg,deg,ft\n44.4,-103.8,100")
    assert site(waypoints=path).places_of("waypoint")[0].height_m == 30.48


def test_one_stray_byte_spoils_one_character(write):
    targets, (warning,) = targets_of(
        write("t.csv", CLEAN.replace("Ca", "Çà").encode()[:-1] + b"\xe9")
    )
    assert [target.attributes["note"] for target in targets] == ["Çàfé", "b\ufffd"]
    assert "not UTF-8" in warning


def test_every_unreadable_line_is_named(write):
    _, warnings = targets_of(write("t.csv", CLEAN + "".join(f"x{n},?,?\n" for n in range(30))))
    assert all(f"line {line}" in " ".join(warnings) for line in range(4, 34))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("44.41,-103.81\n44.42,-103.8", "no header"),
        ("id,lat,lon\n", "no targets"),
        ("id,lat,lon\n1,a,b", "line 2.*no other target has a position"),
        ("lat,lon,Latitude\n44,-103,45", "several columns.*'Latitude'"),
        ("lat_deg,lat_min,lon_deg,lon_min\n44,24,-103,48", "several columns.*'lat_min'"),
        ("wkt\nSRID=4326;POINT(1 2)\nSRID=3857;POINT(1 2)", "mixes the SRIDs"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "save it as .xlsx"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR and so on", "not text|not utf"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        targets_of(write("t.csv", text))


def test_ids_are_made_unique_and_the_users_own_come_first(write):
    rows = "".join(f"{name},44.4,-103.8\n" for name in ["", "1", "a", "a", "a-2", "1.10"])
    targets, (missing, repeated) = targets_of(write("t.csv", "id,lat,lon\n" + rows))
    assert [target.id for target in targets] == ["1-2", "1", "a", "a-3", "a-2", "1.10"]
    assert "line 2: 'id' is empty" in missing
    assert "line 5: 'id' repeats" in repeated


@pytest.mark.parametrize(
    ("header", "id_column", "ids"),
    [
        ("name,tag", None, ["x", "y"]),
        ("a,tag", None, ["1", "2"]),
        ("id,tag", "TAG", ["1.10", "1.1"]),
    ],
)
def test_the_id_column(write, header, id_column, ids):
    path = write("t.csv", f"{header},lat,lon\nx,1.10,44.4,-103.8\ny,1.1,44.4,-103.8")
    assert [target.id for target in targets_of(path, id_column=id_column)[0]] == ids


def test_numbers_become_numbers_and_codes_stay_text(write):
    text = "lat;lon;size;zip;count;note\n44,4;-103,8;1,250;01234;3;\n44,5;-103,8;2;57783;;=1+1"
    assert [list(t.attributes.values())[2:] for t in targets_of(write("t.csv", text))[0]] == [
        [1.25, "01234", 3, None],
        [2, "57783", None, "=1+1"],
    ]


def test_priorities_use_the_files_decimal_mark(write):
    path = write("t.csv", "lat;lon;Risk\n44,4;-103,8;1,250\n44,5;-103,8;0\n44,5;-103,8;1.000\nend")
    assert [t.weight for t in targets_of(path, priority="risk")[0]] == [1.25, 0, 1000, 1]


@pytest.mark.parametrize("cell", ["high", "-1", "", "inf"])
def test_a_bad_priority_names_its_line(write, cell):
    path = write("t.csv", f"lat,lon,risk\n44.4,-103.8,1\n44.4,-103.8,{cell}")
    with pytest.raises(InputError, match=r"t\.csv, line 3: 'risk'"):
        targets_of(path, priority="risk")


def test_needs(write):
    path = write(
        "t.csv", "lat,lon,Sensor\n44.4,-103.8,thermal; zoom\n44.4,-103.8,\n44.4,-103.8,any"
    )
    needs = [("thermal", "zoom"), (), ()]
    assert [t.needs for t in targets_of(path)[0]] == [(), (), ()]
    assert [t.needs for t in targets_of(path, needs="sensor")[0]] == needs
    targets, (warning,) = targets_of(path, fleet=[{"sensors": "thermal"}])
    assert [t.needs for t in targets] == needs
    assert "'Sensor' was taken" in warning
    with pytest.raises(InputError, match=r"--needs.*did you mean 'Sensor'"):
        targets_of(path, needs="sensr")


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Sites")
    for row in [["Survey"], [], [None, "ID", "Lat", "Lon", "seen"],
                [None, 7, 44.41, -103.81, datetime.date(2024, 2, 1)], [],
                [None, 8.0, "44,425", "103°46.5'W"]]:  # fmt: skip
        sheet.append(row)
    sheet["B4"].number_format = "000"
    return book


def test_a_workbook(book, tmp_path):
    book["Sites"].append([None, 9, "=C4", -103.8])
    book.save(tmp_path / "t.XLSX")
    targets, (warning,) = targets_of(tmp_path / "t.XLSX")
    assert_clean(targets[:2])
    assert targets[0].attributes["seen"] == "2024-02-01"
    assert "row 7" in warning


def test_a_workbook_with_two_sheets_of_positions(book, tmp_path):
    book.copy_worksheet(book["Sites"]).title = "Old"
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match=r"choose one of Sites, Old, as in .*t\.xlsx:Sites"):
        targets_of(tmp_path / "t.xlsx")
    assert_clean(targets_of(f"{tmp_path}/t.xlsx:old")[0])


@given(
    rows=st.lists(
        st.tuples(
            st.text("ab7é,;\"'|\t\n ", max_size=8).map("<{}>".format),
            st.integers(-90_000_000, 90_000_000),
            st.integers(-180_000_000, 180_000_000),
        ),
        min_size=1,
        max_size=6,
    ),
    delimiter=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    order=st.permutations(range(3)),
)
def test_tables_round_trip(rows, delimiter, mark, quoting, order):
    text = io.StringIO()
    cells = [(name, *(f"{n / 1e6:.6f}".replace(".", mark) for n in at)) for name, *at in rows]
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(
        [row[column] for column in order] for row in [("name", "lat", "lon"), *cells]
    )
    features = read_delimited(text.getvalue(), "t.csv").features
    assert [(f.attributes["name"], f.geometry.y, f.geometry.x) for f in features] == [
        (name, lat / 1e6, lon / 1e6) for name, lat, lon in rows
    ]


def test_a_damaged_table_loses_no_row_in_silence():
    rng = random.Random(0)
    for _ in range(300):
        rows = [f"p{n},44.4{n},-103.8{n}" for n in range(5)]
        at, row = rng.randrange(14), rng.randrange(5)
        rows[row] = rows[row][:at] + rng.choice("\",;\t '-.x") + rows[row][at + rng.randrange(2) :]
        assert len(read_delimited("\n".join(["id,lat,lon", *rows]), "t.csv").features) == 5


@pytest.mark.parametrize(
    ("header", "position"),
    [
        ("Lat (N/S),Lon (E/W)", (11, 47)),
        ("Latitude (+north -south),Longitude (+east -west)", (11, 47)),
        ("Lat (S),Lon (W)", (-11, -47)),
    ],
)
def test_a_header_gives_the_hemisphere_only_if_it_names_one(write, header, position):
    (target,), _ = targets_of(write("t.csv", f"{header}\n47,11\n"))
    assert target.lonlat == position


def test_a_column_of_units_holds_for_the_heights_of_structures_and_waypoints(write, site):
    table = write("t.csv", "lat,lon,height,unit\n44.4,-103.8,100,ft\n44.401,-103.8,30,storeys\n")
    targets, warnings = targets_of(table, structure_height="height")
    assert [target.structure.height_m for target in targets] == [30.48, 30]
    assert "the unit 'storeys' is unknown" in " ".join(warnings)
    read = site(waypoints=table)
    assert [place.height_m for place in read.places_of("waypoint")] == [30.48, 30]
    assert "the unit 'storeys' is unknown" in " ".join(read.warnings)
