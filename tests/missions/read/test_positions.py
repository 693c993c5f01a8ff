from contextlib import suppress
from math import isfinite

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from missions.read.numbers import parse_length_m, parse_number
from missions.read.positions import parse_angle, parse_position


@pytest.mark.parametrize(
    "text",
    [
        "44.51,-103.7525",
        " 44.51, -103.7525 ",
        "44.51 -103.7525",
        "44.51\t\u2212103.7525",
        "(44.51, -103.7525)",
        "+44.51;-103.7525",
        "44,51; -103,7525",
        "44,51 -103,7525",
        "44,51, -103,7525",
        "44.51°N, 103.7525°W",
        "44.51° N 103.7525° W",
        "N44.51 W103.7525",
        "44.51n103.7525w",
        "103.7525 W, 44.51 N",
        "44°30'36\"N 103°45'09.0\"W",
        "44°30\u203236\u2033N, 103°45\u20329\u2033W",
        "44º30\u201936\u201d north, 103º45'9'' west",
        "44°30.6', -103°45.15'",
        "N 44 30.600 W 103 45.150",
        "44 30 36, -103 45 9",
        "44 30 36 -103 45 9",
        "44:30:36N 103:45:09W",
        "44-30-36N 103-45-09W",
        "44d30m36s, -103d45m9s",
        "lat: 44.51, lon: -103.7525",
        "lng=-103.7525 lat=44.51",
        "geo:44.51,-103.7525",
        "https://maps.example/@44.51,-103.7525,15z",
        "https://maps.example/place/@44.0,-103.0,15z/data=!3d44.51!4d-103.7525",
        "https://maps.example/?q=44.51%2C-103.7525",
        "https://maps.example/#map=15/44.51/-103.7525",
    ],
)
def test_one_position_in_many_spellings(text):
    assert parse_position(text) == pytest.approx((-103.7525, 44.51))


@pytest.mark.parametrize(
    "text",
    ["", "44.5", "44.5,", "1,2,3", "44N 10S", "nan,nan", "inf,1", "44 61 0, 10 0 0", "-44N 10E",
     "44.5°30' 10°", "44.5, 10.5, 300", "44.5N 10.5O", "pad.csv"],
)  # fmt: skip
def test_what_is_not_one_position_is_refused(text):
    with pytest.raises(ValueError, match=r"position|more than one way"):
        parse_position(text)


def test_the_sign_of_less_than_a_degree_is_kept():
    assert parse_angle("-0°30'").degrees == parse_angle("0 30 W").degrees == -0.5


def spelled(hundredths, letters, form):
    sign, letter = ("-", letters[1]) if hundredths < 0 else ("", letters[0])
    d, rest = divmod(abs(hundredths), 360_000)
    m, s = rest // 6000, rest % 6000 / 100
    return form.format(
        sign=sign, letter=letter, d=d, m=m, s=s, dm=rest / 6000, dd=d + rest / 360_000
    )


@given(
    lat=st.integers(-90 * 360_000, 90 * 360_000),
    lon=st.integers(-180 * 360_000, 180 * 360_000),
    form=st.sampled_from(
        ["{sign}{dd:.8f}", "{dd:.8f}{letter}", "{letter} {d} {dm:.6f}", "{sign}{d}:{m:02}:{s:.2f}",
         "{d}°{m}'{s:.2f}\"{letter}", "{sign}{d}° {dm:.6f}'", "{d} {m} {s:.2f} {letter}"]
    ),
    between=st.sampled_from([", ", " ", ";", " / "]),
    mark=st.sampled_from(".,"),
)  # fmt: skip
@settings(max_examples=400)
def test_positions_round_trip(lat, lon, form, between, mark):
    halves = (spelled(lat, "NS", form), spelled(lon, "EW", form))
    text = between.join(half.replace(".", mark) for half in halves)
    assert parse_position(text) == pytest.approx((lon / 360_000, lat / 360_000), abs=1e-7)


@given(st.text("0123456789.,;-+ °'\"NSEWdme:/\u0663²") | st.text())
@settings(max_examples=400)
def test_damaged_text_gives_finite_numbers_or_a_value_error(text):
    with suppress(ValueError):
        assert all(map(isfinite, parse_position(text)))
    with suppress(ValueError):
        assert isfinite(parse_number(text, None))


@pytest.mark.parametrize(
    ("text", "decimal", "number"),
    [
        ("1,5", ".", 1.5),
        ("0,125", None, 0.125),
        ("1,234", ".", 1234),
        ("1,234", ",", 1.234),
        ("1.234", ",", 1234),
        ("4,915,000.5", None, 4_915_000.5),
        ("4.915.000,5", None, 4_915_000.5),
        ("4\u202f915\u00a0000,5", None, 4_915_000.5),
        ("4'915'000", None, 4_915_000),
        ("-1.5E+3", None, -1500),
    ],
)
def test_numbers(text, decimal, number):
    assert parse_number(text, decimal) == number


@pytest.mark.parametrize(
    "value", ["1,234", "nan", "1e999", "1_0", "1.2.3", "1 2", True, None, 10**400]
)
def test_doubtful_numbers_are_refused(value):
    with pytest.raises(ValueError, match=r"may be|not a number|empty"):
        parse_number(value, None)


def test_a_length_may_name_its_own_unit():
    assert [parse_length_m(text, "ft") for text in ("100", "2 km", "1NM")] == [30.48, 2000, 1852]
