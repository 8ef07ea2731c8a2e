import math
from datetime import date, datetime

import numpy as np
import pytest

from engine._core.times import day_number, to_date
from engine._figures.description import Axis, Band, Bars, Figure, Image, Line, Panel, Points, Rule
from engine._figures.ranges import figure_ranges, steadied, with_shared_x
from engine._figures.readout import read_out
from engine._figures.ticks import axis_ticks

X = np.arange(11.0)


def ranges(*marks, **axes):
    return figure_ranges(Figure("", [Panel(marks, **axes)]))[0]


def number(label):
    digits, _, unit = label.replace("−", "-").replace(",", "").partition(" ")
    return float(digits) * {"": 1, "M": 1e6, "bn": 1e9}[unit]


@pytest.mark.parametrize(
    ("ends", "labels"),
    [
        ((0, 45_000), ["0", "20,000", "40,000"]),
        ((0, 1.6e6), ["0", "0.5 M", "1.0 M", "1.5 M"]),
        ((1900, 1920), ["1900", "1910", "1920"]),
        ((-0.21, 0.21), ["−0.2", "0", "0.2"]),
        ((0, 4.1e-10), ["0", "2e−10", "4e−10"]),
    ],
)
def test_numbers_read_as_people_write_them(ends, labels):
    assert list(axis_ticks(Axis(), ends, 9, horizontal=False).labels) == labels


@pytest.mark.parametrize("log", [False, True])
def test_every_label_tells_the_truth_about_its_tick(log):
    random = np.random.default_rng(1)
    for _ in range(600):
        scale = 10 ** (random.uniform(-1, 1.5) if log else random.uniform(-12, 14))
        low = random.normal() * scale
        high = low + scale * 10 ** random.uniform(-3, 0.5)
        ticks = axis_ticks(Axis(log=log), (low, high), random.uniform(25, 80), random.random() < 0.5)
        assert len(set(ticks.labels)) == len(ticks.labels) >= 1
        for position, label in zip(ticks.positions, ticks.labels, strict=True):
            said = math.log10(number(label)) if log else number(label)
            assert said == pytest.approx(position, abs=1e-6 * (high - low))
            assert low - 1e-6 * (high - low) <= position <= high + 1e-6 * (high - low)


def test_date_labels_name_the_day_of_their_tick():
    random = np.random.default_rng(2)
    for _ in range(300):
        low = day_number(date(int(random.integers(1600, 2100)), 1, 1)) + random.uniform(0, 365)
        ticks = axis_ticks(Axis(dated=True), (low, low + 10 ** random.uniform(0.5, 5)), 60, True)
        assert len(ticks.labels) >= 2
        assert str(to_date(ticks.positions[0]).year) in ticks.labels[0]
        for position, label in zip(ticks.positions, ticks.labels, strict=True):
            day = to_date(position)
            forms = [f"{day.day} {datetime(2000, day.month, 1):%b}"]
            forms += [forms[0][2:]] * (day.day == 1) + [""] * ((day.day, day.month) == (1, 1))
            assert label.removesuffix(str(day.year)).strip() in forms


def test_dates_beyond_the_calendar_fall_back_to_numbers():
    assert "0" in axis_ticks(Axis(dated=True), (-1e9, 1e9), 50, True).labels


def test_crowded_categories_are_thinned():
    ticks = axis_ticks(Axis(categories=tuple(f"p{n}" for n in range(100))), (-0.5, 99.5), 22, False)
    assert 10 <= len(ticks.labels) <= 20
    assert list(ticks.labels) == [f"p{n}" for n in ticks.positions]


def test_hidden_and_out_of_range_marks_do_not_stretch_the_axes():
    others = Line(X, X * 1e6, hidden=True), Rule(500, in_range=False), Line(X, X + np.inf)
    assert ranges(Line(X, X), *others) == ranges(Line(X, X)) == ((0, 10), pytest.approx((-0.4, 10.4)))


def test_one_limit_leaves_the_other_end_automatic():
    assert ranges(Line(X, X + 90), y=Axis(limits=(0, None)))[1] == pytest.approx((0, 104))
    assert ranges(Line(X, X), y=Axis(limits=(None, 5)))[1] == pytest.approx((-0.2, 5))
    low, high = ranges(Line(X, X), y=Axis(limits=(50, None)))[1]
    assert low == 50 < high


def test_y_fits_what_the_x_limits_show():
    assert ranges(Line(X, X), x=Axis(limits=(2.2, 2.7)))[1] == pytest.approx((2.18, 2.72))


def test_a_log_axis_stops_below_one_person_but_keeps_every_point():
    dying, log = Line(X, 1e4 * 10 ** (-3 * X)), Axis(log=True, limits=(0, None))
    assert -1 < ranges(dying, Band(X, X * 0, X), y=log)[1][0] < 0
    assert -3 < ranges(dying, Points(X, X / 100), y=log)[1][0] < -2


@pytest.mark.parametrize("y", [X * 0, X * np.nan, X * 0 + 1e9 + X * 1e-8, -X, X * 1e-320, X * 1e307])
@pytest.mark.parametrize("log", [False, True])
def test_awkward_values_still_give_an_axis_with_ticks(y, log):
    low, high = ranges(Line(X, y), y=Axis(log=log))[1]
    assert -math.inf < low < high < math.inf
    assert axis_ticks(Axis(log=log), (low, high), 30, False).labels


def test_bars_stand_on_the_axis():
    assert ranges(Bars(X, X + 5))[1] == pytest.approx((0, 15.6))


def test_shared_panels_have_one_range_and_the_label_goes_to_the_lowest():
    panels = [Panel([Line(X, X)], Axis("Day")), Panel([Line(X + 5, X)])]
    figure = with_shared_x(Figure("", panels, share_x=True))
    assert [x for x, _ in figure_ranges(figure)] == [(0, 15), (0, 15)]
    assert figure.panels[1].x.label == "Day"


def test_read_out_snaps_to_data_and_joins_a_band_to_its_line():
    marks = [Band(X, X, 3 * X, label="I"), Line(X, 2 * X, label="I"), Points(X, X + 0.5, label="I")]
    marks.append(Line(X, X, label="S", hidden=True))
    readout = read_out(Panel(marks, Axis(dated=True)), 4.1, 0, (0.02, 0.02))
    assert readout.heading == "1970-01-05"
    assert [(r.label, r.text) for r in readout.readings] == [("I", "8 (4 to 12)"), ("I, data", "4.5")]


def test_read_out_of_an_image_and_of_a_loop():
    image = Image(np.array([[1.0, 2.0], [3.0, 4.0]]), (0, 2, 0, 2), (1, 4), ("#000000", "#ffffff"))
    assert read_out(Panel([image]), 0.5, 1.5, (0.01, 0.01)).readings[-1].text == "3"
    loop = Line(np.array([0.0, 1, 0]), np.array([0.0, 1, 2]), label="Orbit")
    readout = read_out(Panel([loop]), 0.02, 1.97, (0.01, 0.01))
    assert (readout.heading, [reading.text for reading in readout.readings]) == ("Orbit", ["0", "2"])


def test_a_short_panel_still_shows_its_scale():
    for reach in np.geomspace(0.01, 1e5, 200):
        assert len(axis_ticks(Axis(), (-reach, reach), 4, horizontal=False).labels) >= 3


def test_a_dragged_count_makes_no_room_far_below_zero():
    panel = Panel([Line(X, X)])
    low, high = steadied(panel, (-40.0, 1040.0), (-4.0, 104.0))
    assert -100 < low <= -40 and high > 1200
    assert steadied(panel, (-1040.0, 40.0), (-104.0, 4.0))[0] < -1200
