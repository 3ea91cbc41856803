"""A table's times give the right steps, or a message that names the cause."""

import re
import warnings
from datetime import UTC, datetime, timedelta, timezone
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from opinf_nonint.cli.tables import TableError, TableWarning

pytestmark = pytest.mark.filterwarnings("error::opinf_nonint.cli.tables.TableWarning")


def counting(header, times):
    """A table whose input ``u`` counts the rows from 1. Bars set the ``times`` apart."""
    rows = [f"{time},{k}\n" for k, time in enumerate(times.split("|"), 1)]
    return "".join([f"{header},u\n" if header else "", *rows])


A_MINUTE_APART = [
    ("Date,Time", "2024-03-01,23:58:00|2024-03-01,23:59:00|2024-03-02,00:00:00"),
    ("Time,Date", "11:58 PM,3/1/2024|11:59 PM,3/1/2024|12:00 AM,3/2/2024"),
    ("Datum,Uhrzeit", "01.03.2024,23:58|01.03.2024,23:59|01.03.2024,24:00"),
    ("", "2024-03-01,23:59:00|2024-03-02,00:00:00|2024-03-02,00:01:00"),
    ("time", "23:59:00|00:00:00|00:01:00"),
    ("time", "9:59|10:00|10:01"),
    ("time [mm:ss]", "00:00|01:00|02:00"),
    ("time", "00:00.5|01:00.5|02:00.5"),
    ("time", "0 days 00:00:00|0 days 00:01:00|0 days 00:02:00"),
    ("time", "-1 days +23:59:00|0 days 00:00:00|0 days 00:01:00"),
    ("time", '23:59:00|"1 day, 0:00:00"|"1 day, 0:01:00"'),
    ("time", "P0DT0H0M0S|PT1M|PT120S"),
    ("Time", "0 sec|60 sec|120 sec"),
    ("Time", "0 min|1 min|2 min"),
    ("Time", "00:23:59:00|01:00:00:00|01:00:01:00"),
    ("Time", "01-Mar-2024 10:00:00|01-Mar-2024 10:01:00|01-Mar-2024 10:02:00"),
    ("logged", "2024-03-31T01:59+01:00|2024-03-31T03:00+02:00|2024-03-31T01:01Z"),
    ("time", "2024-03-31 01:59 CET|2024-03-31 03:00 CEST|2024-03-31 03:01 CEST"),
    ("time", "2024-03-31 01:59 GMT+1|2024-03-31 03:00 GMT+2|2024-03-31 03:01 GMT+2"),
    ("time", "2024-03-01 10:00 JST|2024-03-01 10:01 JST|2024-03-01 10:02 JST"),
    ("Date/Time", "31/12/23 23:59|01/01/24 00:00|01/01/24 00:01"),
    ("timestamp", "20240301T100000Z|20240301T100100Z|20240301T100200Z"),
    ("timestamp", "1709287200|1709287260|1709287320"),
    ("epoch_ms", "1709287200000|1709287260000|1709287320000"),
    ("Elapsed Time (mins)", "0|1|2"),
    ("time/min", "0|1|2"),
    ("Zeit in Minuten", "0|1|2"),
    ("TimeMinutes", "0|1|2"),
    ("T_min,time", "5,0|4,60|6,120"),
    ("minutes", "0|1|2"),
    ("Aika [min]", "0|1|2"),
    ("time [minutes since 2024-03-01]", "0|1|2"),
    ("time,a,b,c", "3/1/2024 10:00,on,off,on|3/1/2024 10:01,on,on,on|3/1/2024 10:02,on,on,on"),
    ("time [-]", "0|60|120"),
    ("Date,time", "2024-03-01,0|2024-03-01,60|2024-03-01,120"),
    ("time", "24-03-01 23:59|24-03-02 00:00|24-03-02 00:01"),
    ("time", "240301 23:59|240302 00:00|240302 00:01"),
    ("time", "1. 3. 2024 23:59|2. 3. 2024 0:00|2. 3. 2024 0:01"),
    ("时间", "2024年3月1日 23:59|2024年3月2日 0:00|2024年3月2日 0:01"),
    ("time", "01-MAR-24 11.59.00.000 PM|02-MAR-24 12.00.00.000 AM|02-MAR-24 12.01.00.000 AM"),
    ("Fecha", "1/3/2024 11:59 a. m.|1/3/2024 12:00 p. m.|1/3/2024 12:01 p. m."),
    ("time", "2024-03-01_10:00:00|2024-03-01_10:01:00|2024-03-01_10:02:00"),
    ("time", "01.03.2024-10:00:00|01.03.2024-10:01:00|01.03.2024-10:02:00"),
    ("time", "23:59 01.03.24|00:00 02.03.24|00:01 02.03.24"),
    ("time", "10:00:00:250|10:01:00:250|10:02:00:250"),
    ("time", "58:30.5|59:30.5|00:30.5"),
    ("time", "10:00-10:01|10:01-10:02|10:02-10:03"),
    ("time", "2024-03-01 10:00-05:00|2024-03-01 10:01-05:00|2024-03-01 10:02-05:00"),
    ("time", "2024-03-31T01:59+01:00[CET]|2024-03-31T03:00+02:00[CET]|2024-03-31T01:01Z"),
    ("TIMESTAMP_START", "202403012359|202403020000|202403020001"),
    ("Time_min_", "0|1|2"),
    ("Time..min.", "0|1|2"),
    ("time,a,time", "0,5,0|60,5,60|120,5,120"),
]


@pytest.mark.parametrize(("header", "times"), A_MINUTE_APART)
def test_a_spelling_of_time_is_read_and_checked(read, header, times):
    content = counting(header, times)
    assert read(content, ["u"], dt=60) == [[1, 2, 3]]
    with pytest.raises(TableError, match=r"advances by 60\b.*dt = 20"):
        read(content, ["u"], dt=20)


@pytest.mark.parametrize("header", ["time u\n", "date time u\n", ""])
def test_white_space_between_date_and_time(read, header):
    rows = "2024-03-01 23:59:00 1\n2024-03-02 00:00:00 2\n"
    assert read(header + rows, ["u"], dt=30, time="hold") == [[1, 1, 2]]


TENTHS = "|".join(f"2024-03-01 10:00:00.{k}" for k in (1, 3, 5, 7))
EVENT = "time,u\n0,1\n0.1,1\n0.2,1\n0.2,5\n0.3,5\n0.4,5\n0.4,5\n"


@pytest.mark.parametrize(
    ("content", "dt", "time", "expected"),
    [
        (counting("timestamp", TENTHS), 0.1, "hold", [1, 1, 2, 2, 3, 3, 4]),
        (counting("time", "1709287200.1|1709287200.3|1709287200.5"), 0.1, "hold", [1, 1, 2, 2, 3]),
        (counting("Time (hrs)", "0|1|2"), 1800, "hold", [1, 1, 2, 2, 3]),
        (EVENT, 0.1, "hold", [1, 1, 5, 5, 5]),
        (EVENT, 0.05, "linear", [1, 1, 1, 1, 5, 5, 5, 5, 5]),
        (EVENT, 0.4, "mean", [3, 5]),
        ("t,u\n0,1\n1,1\n1,2\n2,2\n2,3\n", 1, "hold", [1, 2, 3]),
        (counting("date", "20240228|20240301"), 86400, "hold", [1, 1, 2]),
        (counting("t", "0|1|2|3|4|5"), 3, "mean", [2, 5]),
        (counting("t", "0|1|2|3|4"), 3, "mean", [2, 4.5]),
        (counting("t", "0|3|4"), 2, "mean", [1, 1.5, 3]),
    ],
)
def test_resampling(read, content, dt, time, expected):
    assert read(content, ["u"], dt=dt, time=time) == [expected]


def test_the_mean_of_a_table_at_the_solvers_rate_is_that_of_each_stride(read):
    signal = np.random.default_rng(0).normal(size=700)
    content = "t,u\n" + "".join(f"{k * 0.001},{u}\n" for k, u in enumerate(signal))
    means = read(content, ["u"], dt=0.007, time="mean")[0]
    np.testing.assert_allclose(means, signal.reshape(-1, 7).mean(axis=1), atol=1e-12)


@pytest.mark.parametrize(
    ("header", "times", "message"),
    [
        ("Date", "2024-03-01 10:02|2024-03-01 10:01|2024-03-01 10:00", "line 3.*oldest row first"),
        ("Aika", "120|60|0", "line 3.*falls from 120 to 60"),
        ("time", "2024-10-27 02:58|2024-10-27 02:59|2024-10-27 02:00", "line 4.*falls"),
        ("Time (fortnights)", "0|60|120", "'fortnights'.*not a known unit"),
        ("time in years", "0|1|2", "'years'.*not a known unit"),
        ("Time", "0 yr|1 yr|2 yr", "line 2.*'0 yr'"),
        ("Date", "01/04/24 00:00|31/03/24 23:59", "line 3.*ambiguous"),
        ("Date", "3/12/2024|3/13/2024|3/32/2024", "line 4.*'3/32/2024' is not a time"),
        ("Date", "2024-02-28|2024-02-29|2024-02-30", "line 4.*'2024-02-30' is not a time"),
        ("Date", "1. März 2024|2. März 2024", "line 2.*März"),
        ("Date,Hour", "2024-03-01,23|2024-03-02,0|2024-03-02,1", "line 4.*no column holds a time"),
        ("time", "2024-03-01 10:00Z|2024-03-01 10:01", "line 3.*another zone"),
        ("time", "10:00|10:00|10:00|10:01|10:01|10:01", "repeats each time for about 3 rows"),
        ("timestamp", "1709287200000|1709287200100", "too large for seconds.*--time-unit"),
        ("Date", "45352.5|45353.5", "may count days.*--time-unit"),
        ("time", "45352.5|45353.5", "may count days.*--time-unit"),
    ],
)
@pytest.mark.parametrize("time", ["check", "hold"])
def test_a_doubtful_time_is_refused_by_name(read, header, times, message, time):
    content = counting(header, times)
    with pytest.raises(TableError, match=message):
        read(content, ["u"], dt=60, time=time)
    assert read(content, ["u"], dt=60, time="ignore") == [list(range(1, times.count("|") + 2))]


def test_dates_at_another_rate_are_refused_with_their_spacing(read):
    content = counting("Date", "3/1/2024 10:00|3/1/2024 10:15|3/1/2024 10:30")
    with pytest.raises(TableError, match="'Date' advances by 900 s, but dt = 60"):
        read(content, ["u"], dt=60)


@pytest.mark.parametrize(
    ("before", "after", "order"),
    [
        ("24-03-01", "24-03-02", "year-first"),
        ("24.03.01", "24.03.02", "year-first"),
        ("24-Mar-01", "24-Mar-02", "year-first"),
        ("01-Mar-24", "02-Mar-24", "day-first"),
        ("01/03/2024", "02/03/2024", "day-first"),
        ("3/1/24", "3/2/24", "month-first"),
    ],
)
@pytest.mark.parametrize("time", ["hold", "linear", "mean"])
def test_nothing_is_resampled_by_a_guess_at_a_date(read, before, after, order, time):
    for times, dt in ((f"{before} 23:59|{after} 00:01", 60), (f"{before}|{after}", 86400)):
        with pytest.raises(TableError, match=f"line 3 is an ambiguous date.*--dates {order}"):
            read(counting("time", times), ["u"], dt=dt, time=time)
    expected = read(counting("time", "0|120"), ["u"], dt=60, time=time)
    night, noon = f"{before} 23:59|{after} 00:01", f"{before} 11:59|{before} 12:01"
    assert read(counting("time", night), ["u"], dt=60, time=time, dates=order) == expected
    assert read(counting("time", noon), ["u"], dt=60, time=time) == expected


def test_the_solvers_own_time_counts_before_the_wall_clock(read):
    content = counting("timestamp,sim_time", "2024-03-01 10:00:00,0|2024-03-01 10:00:07,0.5")
    assert read(content, ["u"], dt=0.5, time="hold") == [[1, 2]]


def test_a_step_in_the_unit_of_the_column_is_told_its_option(read):
    with pytest.raises(TableError, match="--time-unit s leaves the numbers"):
        read(counting("Time [h]", "0|1|2"), ["u"], dt=1)


def test_options_settle_the_order_of_dates_and_the_unit(read):
    days = counting("Date", "01/03/2024|02/03/2024")
    assert read(days, ["u"], dt=86400, dates="day-first") == [[1, 2]]
    assert len(read(days, ["u"], dt=86400, dates="month-first", time="hold")[0]) == 32
    assert read(counting("time [years]", "0|1"), ["u"], dt=1, time_unit="s") == [[1, 2]]
    assert read(counting("Date", "45352.5|45353.5"), ["u"], dt=86400, time_unit="d") == [[1, 2]]
    assert read(counting("time", "10:00|10:01"), ["u"], dt=1, time_unit="min") == [[1, 2]]


@pytest.mark.parametrize(
    ("content", "time", "expected", "message"),
    [
        (counting("Aika", "0|120"), "hold", [1, 1, 2], "'Aika' is taken for the time"),
        (counting("time", "10:00|10:02"), "hold", [1, 1, 2], "taken for hours and minutes"),
        (counting("time", "45352|45472"), "hold", [1, 1, 2], "may count days"),
        (counting("when", "10h00|10h15"), "check", [1, 2], "'when' is not used"),
        (counting("time", "0|60|60"), "check", [1, 3], "line 4 repeats the time"),
        ("u,run time\n1,0\n2,5\n", "check", [1, 2], "'run time' is not used as the time"),
        (counting("Date", "2024-03-01|2024-03-01"), "check", [1, 2], "'Date' is not used"),
        ("u,Aika [s]\n1,0\n2,5\n", "check", [1, 2], "'Aika .s.' is not used"),
        (counting("span", "1.3.2024 0:00 - 0:01|1.3.2024 0:01 - 0:02"), "check", [1, 2], "'span'"),
        (counting("Day,Time", "1,10:00:00|2,10:01:00"), "check", [1, 2], "'Day' is not understood"),
        (counting("time", "10:00|10:00|10:01|10:01"), "hold", [2, 4], "for about 2 rows"),
        (counting("time,a,time", "0,5,0|60,5,30"), "check", [1, 2], "column 3 holds other times"),
        (counting("t,a,t", "9:00,5,9:00|9:01,5,9:05"), "hold", [1, 2], "column 3 holds other"),
    ],
)
def test_what_is_assumed_of_a_time_is_said(read, content, time, expected, message):
    with pytest.warns(TableWarning, match=f"inputs.csv.*{message}"):
        assert read(content, ["u"], dt=60, time=time) == [expected]


def test_days_that_agree_with_dt_but_may_be_months_are_warned_of(read):
    with pytest.warns(TableWarning, match="line 3 is an ambiguous date"):
        assert read(counting("Date", "01/03/2024|02/03/2024"), ["u"], dt=86400) == [[1, 2]]


def duration(start, at):
    days, rest = divmod(at - start, timedelta(days=1))
    return f"{days} days {datetime.min + rest:%H:%M:%S.%f}"


def zoned(start, at):
    return at.astimezone(timezone(timedelta(minutes=30 * (at.second % 9 - 4)))).isoformat()


SPELLINGS = [
    ("time", lambda start, at: at.timestamp()),
    ("time [ms]", lambda start, at: round(1000 * at.timestamp())),
    ("t_ns", lambda start, at: 10**6 * round(1000 * at.timestamp())),
    ("Time (hrs)", lambda start, at: (at - start) / timedelta(hours=1)),
    ("Time", lambda start, at: f"{(at - start).total_seconds()} sec"),
    ("time", duration),
    ("timestamp", zoned),
    ("time", lambda start, at: f"{at:%H:%M:%S.%f}"),
    ("Date,Time", lambda start, at: f"{at:%Y-%m-%d,%H:%M:%S.%f}"),
    ("Date,Time", lambda start, at: f"{at:%m/%d/%Y,%I:%M:%S.%f %p}", "month-first"),
    ("Date", lambda start, at: f"{at:%d/%m/%Y %H:%M:%S.%f}", "day-first"),
    ("Zeit", lambda start, at: f"{at:%d.%m.%Y %H:%M:%S.%f}"),
    ("Time", lambda start, at: f"{at:%d-%b-%Y %H:%M:%S.%f}"),
]


@settings(max_examples=100, deadline=None)
@given(
    day=st.dates(datetime(1971, 1, 1).date(), datetime(2099, 1, 1).date()),
    before_midnight=st.integers(0, 5000) | st.integers(0, 86_400_000),
    tick=st.sampled_from([1, 10, 100, 1000, 60_000]),
    gaps=st.lists(st.integers(0, 12), min_size=1, max_size=6).filter(
        lambda x: x.count(0) <= 1 < len(x)
    ),
    ticks_per_step=st.sampled_from([1, 2, 3, 10]),
    time=st.sampled_from(["check", "hold", "linear", "mean"]),
)
def test_any_spelling_at_any_origin_gives_the_same_steps(
    read, day, before_midnight, tick, gaps, ticks_per_step, time
):
    """Times are whole numbers of ticks, and a tick is some milliseconds."""
    start = datetime.combine(day, datetime.min.time(), UTC) - timedelta(
        milliseconds=before_midnight
    )
    ticks = list(accumulate(gaps, initial=0))
    instants = [start + timedelta(milliseconds=tick * k) for k in ticks]

    def steps(header, times, dates=None):
        """The input at each step, or the line at which the times leave the steps."""
        content = counting(header, "|".join(map(str, times)))
        options = {"time": time, "dates": dates}
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*repeats the time")
                return read(content, ["u"], dt=tick * ticks_per_step / 1000, **options)[0]
        except TableError as error:
            return int(re.search(r"line (\d+): the time in", str(error))[1])

    expected = steps("time", [tick * k / 1000 for k in ticks])
    if time == "hold":
        grid = range(0, ticks[-1] + 1, ticks_per_step)
        assert expected == [sum(k <= step for k in ticks) for step in grid]
    for header, spell, *order in SPELLINGS:
        found = steps(header, [spell(start, at) for at in instants], *order)
        assert found == pytest.approx(expected, rel=1e-12), header


@pytest.mark.parametrize("name", ["hour", "Days"])
def test_a_column_named_by_its_unit_may_count_in_the_unit_of_dt(read, name):
    table = counting(name, "0|1|2")
    with pytest.warns(TableWarning, match=f"dt = 1 is taken to be in the unit of column '{name}'"):
        assert read(table, ["u"], dt=1) == [[1, 2, 3]]
    assert read(table, ["u"], dt=1, time_unit="s") == [[1, 2, 3]]
    with pytest.raises(TableError, match="advances by"):
        read(table, ["u"], dt=2)


@pytest.mark.parametrize(
    ("name", "cells"),
    [("hours", "22|23|0"), ("duration", "1 h|2 h|1 h"), ("ratio", "1:20|1:10|1:30")],
)
def test_a_spare_column_that_goes_up_and_down_is_no_time(read, name, cells):
    with pytest.warns(TableWarning, match=f"'{name}' is not used as the time"):
        assert read(counting(name, cells), ["u"], dt=1) == [[1, 2, 3]]
