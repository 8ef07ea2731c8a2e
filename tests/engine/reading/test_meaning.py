"""Regions, line lists, plain times, kinds of column, and repairs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine._core.times import format_time
from engine._reading.kinds import guess_kinds
from engine._reading.options import Question
from engine._reading.repairs import repaired

NAN = np.nan


def values(data, name="cases"):
    return [None if np.isnan(value) else value for value in data.column(name).values]


def daily(counts, name="cases"):
    return f"date,{name}\n" + "".join(f"2020-03-{day:02},{count}\n" for day, count in enumerate(counts, 1))


def regions(header="date,region,cases", **counts):
    rows = (
        f"2020-03-{day:02},{name.strip('_')},{n}\n"
        for name, some in counts.items()
        for day, n in enumerate(some, 1)
    )
    return f"{header}\n{''.join(rows)}"


@pytest.mark.parametrize("marker", ["", "NA", "n/a", "NaN", "null", "-", "#N/A", "..", " "])
def test_a_missing_value_is_not_zero(read, marker):
    assert values(read(daily([4, marker, 0, 2]))) == [4, None, 0, 2]


def test_region_codes_stay_text(read):
    text = regions(_01=[1, 2], _1=[3, 4], _2A=[5, 6], NA=[7, 8])
    for code, counts in {"01": [1, 2], "1": [3, 4], "2A": [5, 6], "NA": [7, 8]}.items():
        data = read(text, where={"region": code})
        assert (data.names, values(data)) == (("cases",), counts)


@pytest.mark.parametrize("header", ["date,region,cases", "date,alue,cases"])
def test_numbered_regions_are_not_added_up_unasked(read, header):
    text = regions(header, _1=[5, 2, 6], _2=[3, 4, 1], _3=[9, 7, 7])
    with pytest.raises(Question, match="3 values"):
        read(text)
    assert values(read(text, where={header.split(",")[1]: "*"})) == [17, 13, 14]


@pytest.mark.parametrize("total", ["Total", "Suomi"])
def test_a_total_among_its_parts_is_noticed(read, total):
    text = regions("date,region,cases,sex", A=[5, 2, 6], B=[3, 4, 1], **{total: [8, 6, 7]})
    text = "\n".join([text.splitlines()[0], *(f"{row},F" for row in text.splitlines()[1:])])
    with pytest.raises(Question, match=f"'{total}' may be the total"):
        read(text, where={"sex": "F"})
    assert "counted twice" in read(text, combine="sum").notes[0]


def test_a_sum_is_missing_where_a_part_is(read):
    data = read(regions("date,region,cum_cases", A=[5, "", 8, 9], B=["", 4, 6, 7]), combine="sum")
    assert values(data, "cum_cases") == [5, None, 14, 16]


def test_a_rate_is_not_added_over_regions(read):
    data = read(
        "date,place,cases,rate\n2020-03-01,A,1,0.5\n2020-03-02,B,2,0.7\n2020-03-02,A,2,0.7\n", combine="sum"
    )
    assert (data.names, values(data)) == (("cases",), [1, 4])
    assert "cannot be added up" in dict(data.unreadable)["rate"]


def test_several_reports_in_a_day(read):
    data = read(
        "date,new_cases,in_hospital\n2020-03-01,1,5\n2020-03-02,2,6\n2020-03-02,4,7\n2020-03-03,1,3\n"
    )
    assert (values(data, "new_cases"), values(data, "in_hospital")) == ([1, 6, 1], [5, 7, 3])
    assert "lines 3 and 4" in data.notes[0]


def test_years_stay_right_when_regions_start_again(read):
    months = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
    text = "date,place,cases\n" + "".join(f"15 {month},{place},3\n" for place in "AB" for month in months)
    assert (
        read(text, year=2020, where={"place": "A"}).times.tolist()
        == read(text, year=2020, where={"place": "B"}).times.tolist()
    )


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("onset", "{day}"),
        ("id,onset,age", "{n},{day},{age}"),
        ("onset,sexo,edad", "{day},F,{age}"),
        ("nro,pvm,ikä", "{n},{day},{age}"),
        ("case,onset,place", "{n},{day},A"),
    ],
)
def test_line_lists(read, header, row):
    days = [13, 13, 14, 16, 16, 16, 17, 17]
    rows = [row.format(n=n, day=f"2020-03-{day}", age=20 + n * 7 % 31) for n, day in enumerate(days, 1)]
    data = read("\n".join([header, *rows]))
    assert (data.names, values(data, "count")) == (("count",), [2, 1, 0, 3, 2])
    assert data.columns[0].kind == "per-period"


def test_a_line_list_prefers_onset_and_tells_of_undated_cases(read):
    data = read(
        "id,reported,onset,died\n1,2020-03-20,2020-03-13,0\n2,2020-03-21,2020-03-13,1\n3,2020-03-22,,0\n4,2020-03-23,2020-03-14,1\n5,2020-03-23,2020-03-14,1\n"
    )
    assert (values(data, "count"), values(data, "died")) == ([2, 2], [1, 2])
    assert any("Line 4 has data but no time" in note for note in data.notes)


@pytest.mark.parametrize(
    ("header", "times", "expected", "unit"),
    [
        ("t", "0 1 2.5", [0, 1, 2.5], "day"),
        ("Time (weeks)", "1 2 4", [1, 2, 4], "week"),
        ("Jahr", "1900 1901 1902", [1900, 1901, 1902], "year"),
        ("x", "1900 1901 1902", [1900, 1901, 1902], "year"),
        ("month", "Nov Dec Jan", [11, 12, 13], "month"),
        ("week", "51 52 1", [51, 52, 53], "week"),
        ("when", "Day1 Day2 Day3", [1, 2, 3], "day"),
        ("siku", "3 4 9", [3, 4, 9], "day"),
    ],
)
def test_plain_times(read, header, times, expected, unit):
    data = read(
        f"{header},cases\n"
        + "".join(f"{time},{n}\n" for time, n in zip(times.split(), (5, 9, 2), strict=True))
    )
    assert (data.dated, data.times.tolist(), data.time_unit, values(data)) == (
        False,
        expected,
        unit,
        [5, 9, 2],
    )


def test_years_across_the_top(read):
    data = read("Country,1990,1991,1992,1993\nA,4,2,6,1\nB,1,2,3,4\n", where={"Country": "A"})
    assert (data.times.tolist(), data.time_unit, values(data, "value")) == (
        [1990, 1991, 1992, 1993],
        "year",
        [4, 2, 6, 1],
    )


def test_months_are_told_from_days_by_their_spacing(read):
    data = read(
        "date,cases\n" + "".join(f"{month}/1/{year},3\n" for year in (2019, 2020) for month in range(1, 13))
    )
    assert set(np.diff(data.times)) == {28, 29, 30, 31}
    assert not any("no row" in note for note in data.notes)


WAVE = 5000 * np.exp(-(((np.arange(80) - 40) / 14) ** 2))
NOISY = np.random.default_rng(1).poisson(WAVE * (1 + 0.3 * np.sin(np.arange(80)))).astype(float)


@pytest.mark.parametrize(
    ("name", "series", "kind"),
    [
        ("tapaukset", np.cumsum(NOISY), "cumulative"),
        ("tapaukset", NOISY, "per-period"),
        ("sairaalassa", WAVE.round(), "current"),
        ("cases", WAVE.round(), "per-period"),
        ("cases", np.where(np.arange(80) == 50, 0, np.cumsum(NOISY)), "cumulative"),
        ("New York", np.cumsum(NOISY)[:30], "cumulative"),
        ("新冠确诊", np.cumsum(NOISY)[:30], "cumulative"),
        ("total_cases", NOISY, "per-period"),
        ("casos_nuevos", WAVE[:20].round(), "per-period"),
        ("in_bed", WAVE[:20].round(), "current"),
        ("现有确诊", NOISY, "current"),
        ("I", NOISY, "current"),
    ],
)
def test_kinds(name, series, kind):
    assert guess_kinds({name: series}) == {name: kind}


def test_the_steps_of_a_total_are_per_period_even_while_they_rise():
    assert guess_kinds({"a": WAVE[:20].round(), "b": np.cumsum(WAVE[:20].round())}) == {
        "a": "per-period",
        "b": "cumulative",
    }


def test_a_backlog_is_kept_left_out_or_spread(read):
    counts = [10] * 8 + [170] + [10] * 8
    kept = read(daily(counts))
    assert values(kept) == counts
    assert "170 on 2020-03-09" in kept.notes[0]
    assert values(read(daily(counts), dumps="omit")) == [10] * 8 + [None] + [10] * 8
    assert values(read(daily(counts), dumps="spread")) == [30] * 8 + [10] * 9


def test_a_weekly_rhythm_is_no_backlog(read):
    assert read(daily([0, 0, 0, 0, 0, 0, 700] * 4)).notes == ()


def test_falls(read):
    text, kinds = daily([10, 20, 40, 30, 35, 60]), (("cases", "cumulative"),)
    assert "falls by 10 on 2020-03-04" in read(text, kinds=kinds).notes[0]
    assert values(read(text, kinds=kinds, falls="omit")) == [10, 20, None, 30, 35, 60]
    assert values(read(text, kinds=kinds, falls="spread")) == [8, 15, 30, 30, 35, 60]
    assert values(read(daily([10, 30, -20, 5]), falls="spread")) == [5, 15, 0, 5]


def test_gaps(read):
    text = daily([5, 3, 9, 6, 2, 4, 1]).replace("2020-03-03,9\n", "")
    assert values(read(text)) == [5, 3, 6, 2, 4, 1]
    assert "first 2020-03-03" in read(text).notes[0]
    assert values(read(text, gaps="zero")) == [5, 3, 0, 6, 2, 4, 1]
    assert values(read(text, gaps="spread")) == [5, 3, 3, 3, 2, 4, 1]


@settings(derandomize=True, max_examples=80, deadline=None, database=None)
@given(st.lists(st.integers(-30, 60) | st.just(5000), min_size=2, max_size=30))
def test_repaired_totals_never_fall_and_spreading_keeps_the_last(steps):
    totals, times = 1000 + np.cumsum(steps, dtype=float), np.arange(len(steps), dtype=float)
    spread = repaired(times, totals, "cumulative", "spread", "spread")
    assert (np.diff(spread) >= 0).all()
    assert spread[-1] == totals[-1]
    kept = repaired(times, totals, "cumulative", "omit", "keep")
    assert (np.diff(kept[np.isfinite(kept)]) >= 0).all()


def test_ages_add_up_with_a_word_but_regions_across_them_do_not(read):
    counts = {("A", "0-9"): 1, ("A", "10+"): 5, ("B", "0-9"): 30, ("B", "10+"): 200}
    rows = [f"2020-03-{day},{place},{age},{n}\n" for day in (13, 14) for (place, age), n in counts.items()]
    text = "date,place,age_group,n\n" + "".join(rows)
    data = read(text, where={"place": "A"})
    assert values(data, "n") == [6, 6]
    assert "'age_group' are added up" in data.notes[0]
    with pytest.raises(Question, match="values of 'place'"):
        read(text, where={"age_group": "0-9"})


def test_weeks_of_a_season_cross_the_new_year(read):
    data = read("season,week,cases\n" + "".join(f"2018/19,{week},3\n" for week in (51, 52, 1, 2)))
    assert [format_time(time, True) for time in data.times[[0, -1]]] == ["2018-12-17", "2019-01-07"]


def test_a_label_written_once_heads_its_block(read):
    rows = [
        f"{place * (day == 13)},2020-03-{day},{day + more}\n"
        for place, more in (("A", 0), ("B", 9))
        for day in (13, 14, 15)
    ]
    assert values(read("place,date,cases\n" + "".join(rows), where={"place": "B"})) == [22, 23, 24]


def test_years_down_the_side_and_months_across_the_top(read):
    rows = "".join(f"{year},{','.join(str(year + month) for month in range(12))}\n" for year in (2018, 2019))
    data = read("Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n" + rows)
    assert (len(data.times), format_time(data.times[13], True), values(data, "value")[13]) == (
        24,
        "2019-02-01",
        2020,
    )


def test_a_constant_population_is_offered(read):
    data = read(daily([f"{count},5000" for count in (4, 9, 2, 6, 1, 3)], "cases,popData2019"))
    assert (data.population, data.column("popData2019").kind) == (5000, "current")
