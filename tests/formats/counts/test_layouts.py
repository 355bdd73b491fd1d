"""Each layout in which counts arrive. The expected flows are sums done by hand."""

import contextlib
import datetime
import math
import os
import random
import re
from pathlib import Path

import openpyxl
import pytest
import xlwt

from detranspfe.errors import InputError
from detranspfe.formats.counts.reading import read_counts
from detranspfe.formats.text.source import Faults, Node, Source

TIMES = ("07:00", "07:15", "07:30", "07:45")


def table(heading, row, times=TIMES):
    return "\n".join([heading, *(row.format(time=time, bare=time.replace(":", "")) for time in times)])


ONE_HOUR = {"1.NBL": 40, "1.SBT": 400}
FIVES = [f"7:{minute:02}" for minute in range(0, 60, 5)]
TEXTS = {
    "UTDF volumes": table(
        "Turning Movement Count,\n15 Minute Counts,\nDATE,TIME,INTID,NBL,SBT,EBR",
        '10/11/2025,="{bare}",1,10,100,*,',
    ),
    "Toronto": table(
        "_id,count_id,count_date,location_name,longitude,px,start_time,s_appr_cars_l,s_appr_bus_l,"
        "n_appr_cars_t,n_appr_truck_t,n_appr_peds,n_appr_bike",
        "7,39,2020-01-08,Elm Ave / Main St,-79.3,2,2020-01-08T{time}:00,9,1,90,10,55,66",
    ),
    "older Toronto": table(
        "location;time_start;nb_cars_l;sb_cars_t;sb_truck_t;nx_peds;nx_bike;nx_other",
        "MAIN ST AT ELM AVE (PX 7);2020-01-08 {time}:00-05:00;10;95;5;7;7;7",
    ),
    "Austin": table(
        "ATD Device ID,Read Date,Intersection Name,Direction,Movement,Heavy Vehicle,Volume,"
        "Speed Average (Miles Per Hour),Month,Day,Year,Hour,Minute,Day of Week,Bin Duration (Seconds)",
        "\n".join(
            f"6171,03/05/2019 {{time}}:00 AM,MAIN ST / ELM AVE,{rest},25.5,3,5,2019,7,0,2,900"
            for rest in (
                "NORTHBOUND,LEFT TURN,false,10",
                "SOUTHBOUND,THRU,false,93",
                "SOUTHBOUND,THRU,true,7",
            )
        ),
    ),
    "legs in rows": table(
        "Junction,Time,Approach,Turn,Class,Count",
        "1,{time},South,Left,Car,10\n1,{time},North,Through,Car,80\n1,{time},North,Through,HGV,20\n"
        "1,{time},North,Through,Total,100\n1,{time},North,Through,Bicycle,9\n1,{time},North,Total,Car,80",
    ),
    "totals among the columns": table(
        "junction,time,NB Left,NB Total,SB Thru,SB Peds,Total", "1,{time},10,10,100,30,110"
    )
    + "\nTotal,,40,40,400,120,440\n1,PHF,1.0,1.0,1.0,1.0,1.0",
    "times across": "junction,movement,07:00,07:15,07:30,07:45,Total\n"
    "1,NBL,10,10,10,10,40\n1,SBT,100,100,100,100,400",
    "from and to": table("junction,From,To,NBL,SBT", "1,{time},08:00,40,400", TIMES[:1]),
    "links with directions": "link,direction,count\n1.NBL,N,40\n1.SBT,S,400",
    "links across": table("time,1.NBL,1.SBT", "{time},10,100"),
    "three rows of headings": table(
        "Study Name,Main St & Elm Ave\nLeg,North,,,South,,,\nDirection,Southbound,,,Northbound,,,\n"
        "Start Time,Thru,Peds CW,App Total,Left,Peds CCW,Remarks,Int Total",
        "2024-03-05 {time}:00,100,7,100,10,7,,110",
    ),
    "a table for each class": "Junction: 1\nCars\n"
    + table("time,NBL,SBT", "{time},9,90")
    + table("\nPedestrians\ntime,NBL,SBT", "{time},5,5")
    + table("\nTrucks\ntime,NBL,SBT", "{time},1,10"),
    "hourly flows": "junction,NBL,SBT\n1,40,400",
    "links": "link,count\n1.NBL,40\n1.SBT,400\nTotal,440",
    "a quarter of an hour": "Link\tCount (15 min)\n1.NBL\t10\n1.SBT\t100",
    "two hours": "Survey of 07:00-09:00\nlink;count\n1.NBL;80\n1.SBT;800",
    "links by quarter": "link,count [07:00-07:15],count [07:15-07:30]\n1.NBL,8,12\n1.SBT,100,100",
    "rates": table("link,time,flow (veh/h)", "1.NBL,{time},40\n1.SBT,{time},400"),
    "a total and its trucks": "link,count,trucks,heavy %\n1.NBL,40,4,10\n1.SBT,400,8,2",
    "five minutes": table("junction,time,NBL,SBT", "1,{time},3.3333333,33.333333", FIVES),
    "ends of intervals": "junction,period end,NBL,SBT\n1,7:30,20,200\n1,8:00,20,200",
    "SUMO turns": '<data><interval begin="0" end="1800"><edgeRelation from="1.NB" to="1.WB" count="0"/>'
    '<edge id="1.NBL" entered="20"/><edge id="1.SBT" entered="200"/><edge id="far" entered="1"/>'
    "</interval></data>",
}


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_each_text_layout_gives_the_hourly_flows(read, text):
    assert read(text).flows == pytest.approx(ONE_HOUR)


def save(path, sheets):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook(write_only=True)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
    else:
        book = xlwt.Workbook()
        for title, rows in sheets.items():
            sheet = book.add_sheet(title)
            for line, row in enumerate(rows):
                for column, value in enumerate(row):
                    style = xlwt.easyxf(
                        num_format_str="h:mm" if isinstance(value, datetime.time) else "General"
                    )
                    sheet.write(line, column, value, style)
    book.save(path)
    return {path.name: None}


def by_leg(through, left, times=tuple(f"{time} AM" for time in TIMES)):
    return [
        ["Start Date:", None, "10/2/2012"],
        ["Start Time:", None, "7:00:00 AM"],
        ["Comment 1:", None, "N/S: Elm Avenue"],
        [None, "Elm Avenue\nFrom North", None, None, "L Street\nFrom South", None, None, "Main Street"],
        ["Start Time", "Thru", "Peds", "App. Total", "Left", "U-Turn", "App. Total", "Int. Total"],
        *([time, through, 50, through, left - left // 7, left // 7, left, through + left] for time in times),
        ["Total", 4 * through, 200, 4 * through, 4 * left - 4, 4, 4 * left, 4 * (through + left)],
    ]


BOOKS = {
    "a sheet for each class": {
        "Cars": by_leg(90, 7),
        "Heavy Vehicles": by_leg(10, 3),
        "Peds and Bicycles": by_leg(5, 5),
    },
    "a sheet of sums": {"Cars & Trucks": by_leg(100, 10), "Cars": by_leg(90, 7), "Trucks": by_leg(10, 3)},
    "a sum and one part": {
        "Cars Trucks": by_leg(100, 10),
        "Trucks": by_leg(10, 3),
        "Bikes Peds": by_leg(5, 5),
    },
    "a sum with no name": {"Bank 1": by_leg(90, 7), "Bank 2": by_leg(10, 3), "Sheet3": by_leg(100, 10)},
    "totals with bicycles": {
        "Lights": by_leg(90, 7),
        "Buses": by_leg(6, 1),
        "Single-Unit Trucks": by_leg(4, 2),
        "Bicycles on Road": by_leg(5, 5),
        "Totals": by_leg(105, 15),
    },
    "an extract": {"Lights": by_leg(90, 7), "Trucks": by_leg(10, 3), "AM Peak Breakdown": by_leg(105, 15)},
    "a copy": {"Data": by_leg(100, 10), "For printing": by_leg(100, 10)},
    "fractions of a day": {"Sheet1": by_leg(100, 10, [(28 + quarter) / 96 for quarter in range(4)])},
    "clock cells": {"Sheet1": by_leg(100, 10, [datetime.time(7, minute) for minute in range(0, 60, 15)])},
}


@pytest.mark.parametrize("suffix", [".xls", ".xlsx"])
@pytest.mark.parametrize("sheets", BOOKS.values(), ids=BOOKS)
def test_a_workbook_adds_only_its_vehicles_and_from_north_is_southbound(read, tmp_path, sheets, suffix):
    assert read(save(tmp_path / f"7400{suffix}", sheets)).flows == ONE_HOUR


def test_in_a_gridsmart_book_a_blank_is_zero_and_the_summary_is_not_added(read, tmp_path, caplog):
    rows = [
        ["Intersection", "Main St & Oak Ave"],
        [None, "Right", "Through", "Left", "UTurn", "Total"],
        ["Northbound", 3, 400, 0, 0, 403],
        ["Total", 3, 400, 0, 0, 403],
        [None, "Northbound", *[None] * 5, "Unassigned"],
        [None, "R", None, "T", "L", "U", None, "R", "T"],
        *([time, 3 if time == "07:15" else None, None, 100, None, None, None, None, 300] for time in TIMES),
        ["Total", 3, None, 400, 0, 0, None, 0, 1200],
    ]
    assert read(save(tmp_path / "report.xls", {"Sheet1": rows})).flows == {
        "2.NBR": 3,
        "2.NBT": 400,
        "2.NBL": 0,
    }
    assert "1,200 vehicles (75%) belong to no approach" in caplog.text


def test_sheets_may_be_junctions_and_headings_may_be_centred(read, tmp_path):
    def sheet(count):
        top = [[None, None, "Eastbound", None, None, "Westbound"], ["Time", *["Left", "Thru", "Right"] * 2]]
        return top + [[time, count, 2, 3, 4, 5, 6] for time in TIMES]

    flows = read(save(tmp_path / "all.xlsx", {"Junction 1": sheet(10), "Main St & Oak Ave": sheet(20)})).flows
    assert [flows[link] for link in ("1.EBL", "2.EBL", "2.EBR", "2.WBL")] == [40, 80, 12, 16]


def test_a_real_petrapro_book(read):
    folder = os.environ.get("DETRANSPFE_COUNTS") or pytest.skip("needs $DETRANSPFE_COUNTS")
    book = Path(folder) / "petrapro_boston_7400.xls"
    flows = read({}, f"{{files: {{2: {book}}}, period: 07:00-08:00}}").flows
    assert flows["2.SBT"] == (156 + 195 + 146 + 165) + (16 + 8 + 11 + 16)
    assert flows["2.WBL"] == (33 + 52 + 65 + 36) + (3 + 0 + 0 + 6)
    assert flows["2.NBT"] == (238 + 285 + 249 + 239) + (7 + 8 + 6 + 6)


def test_labels_can_be_mapped_at_a_skewed_junction(read):
    text = "site,NEL,NET,SBT,SBR\nThe Cross,10,20,30,40"
    links = "{The Cross NE: 1.EB, 1 From North Thru: 1.WBL, 1.SBR: none}"
    flows = read(text, f"{{files: counts.csv, junctions: {{The Cross: 1}}, links: {links}}}").flows
    assert flows == {"1.EBL": 10, "1.EBT": 20, "1.WBL": 30}


@pytest.mark.parametrize(("compass", "link"), [("legs", "1.SBL"), ("headings", "1.NBL")])
def test_a_bare_point_of_the_compass_must_be_explained(read, compass, link):
    text = "junction,North Left,East Left\n1,10,20"
    with pytest.raises(InputError, match="could be the leg"):
        read(text)
    assert read(text, f"{{files: counts.csv, compass: {compass}}}").flows[link] == 10


def test_what_the_study_lacks_is_left_out_with_a_warning(read, caplog):
    assert read("junction,NBL,NEL\n1,10,5\n9,20,5").flows == {"1.NBL": 10}
    assert "is known as 9" in caplog.text
    assert "counted on 1.NEL, which the network lacks" in caplog.text


REFUSED = {
    "a word": ("link,count\n1.NBL,many", "counts.csv:2:7: a count must be a number"),
    "a negative": ("link,count\n1.NBL,-4", "zero or more"),
    "a slip": ("link,count\n1.NLB,4", "counts.csv:2: the network has no link 1.NLB; did you mean"),
    "a bad time": ("junction,time,NBL\n1,07:00,4\n1,07:75,4", "07:75 is not a time"),
    "a short row": ("junction,NBL,NBT,NBR\n1,4,5", "this row has 3 cells"),
    "thousands": ("link;count\n1.NBL;1.200", "could be 1.2 or 1200"),
    "no table": ("a,b\n1,2", "found no counts"),
    "nothing": ("", "found no counts"),
    "only gaps": ("link,count\n1.NBL,*", "no count for any link"),
    "another town": ("junction,NBL\n8,4\n9,4", "no junction of the study is known as 8 and 9"),
    "shares": (
        '<d><interval begin="0" end="9"><edgeRelation from="a" to="b" probability=".5"/></interval></d>',
        "shares",
    ),
}


@pytest.mark.parametrize(("text", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_doubtful_file_is_refused_with_its_place_and_cause(read, text, cause):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert cause in str(refusal.value)


@pytest.mark.parametrize("seed", range(3))
def test_a_mutated_file_is_read_or_refused(study, tmp_path, seed):
    problem, draw = study(TEXTS["links"]).config.problem, random.Random(seed)
    pieces = [piece for text in TEXTS.values() for piece in re.split("([,;\n])", text)]
    pieces += ["", "*", "1e999", "24:00", "0", "99999", "0.00001", "9999-12-31", "0001-01-01", "²", "Total"]
    for _ in range(100):
        parts = re.split('([,;\n"])', draw.choice(list(TEXTS.values())))
        for _ in range(draw.randint(1, 4)):
            parts[draw.randrange(len(parts))] = draw.choice(draw.choice([pieces, pieces[-11:]]))
        (tmp_path / "counts.csv").write_text("".join(parts))
        with contextlib.suppress(InputError):
            counts = read_counts(
                Node(str(tmp_path / "counts.csv"), Source("", "", Faults())), problem.network
            )
            assert all(0 <= count.flow < math.inf for count in counts.counts)
