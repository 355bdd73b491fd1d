import pytest

from detranspfe.formats.tables.periods import periods_in

MINUTES = {
    15: "Count (15 min)|15-Minute Counts|count_15min|Count15min|[07:00-07:15]|0700-0715|7.00–7.15|07:00-07:14"
    "|veh/15min|per quarter hour|1/4 h|900 s|Kfz/15 Min.|07:00:00 - 07:15:00|15m|23:45-00:00|07h00-07h15",
    30: "half an hour|half-hourly|0,5 h",
    60: "veh/h|vph|pcu per hour|07:00-09:00 (veh/h)|hourly|peak hour|veh/h/lane|vehs_per_hr",
    90: "1.5 hours|1h 30min|7:30 AM to 9:00 AM",
    120: "Trips (2 h)|two-hour total|7-9 am|7am-9am|11-1 pm|4-6 p.m.|7-9 Uhr|7h-9h|2hr|0700-0900hrs",
    1440: "Trips (24h)|AADT|trips per day|veh/d|00:00-24:00",
}


@pytest.mark.parametrize(
    ("text", "minutes"), [(t, m) for m, texts in MINUTES.items() for t in texts.split("|")]
)
def test_a_period_is_read_in_any_spelling(text, minutes):
    assert [period.seconds for period in periods_in(text)] == [60 * minutes]


@pytest.mark.parametrize(
    "text",
    [
        *(
            "AM peak",
            "Zones 1-12",
            "2015-2020",
            "2024-03-15",
            "15.03.2024-20.03.2024",
            "O/D matrix",
            "O / D",
            "N/S: Main Street",
        ),
        *(
            "50 km/h",
            "within 500 m",
            "Option 2D",
            "the 1990s",
            "d/m/y",
            "Table 1",
            "From/To",
            "Scenario 2030 day",
        ),
    ],
)
def test_other_numbers_are_no_period(text):
    assert periods_in(text) == []


def test_times_of_day_give_the_start():
    assert [period.begin for period in periods_in("4:30-6 pm")] == [16.5 * 3600]
