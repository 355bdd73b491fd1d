import datetime
import io
import zipfile

import openpyxl
import pytest

from tests.formats.inputs import NETWORK, flows, one_junction

ZONES = ["A", "B", "D"]
TRIPS = {("A", "B"): 250, ("A", "D"): 1200.5, ("B", "A"): 30}


@pytest.fixture
def table(inputs):
    """Puts the content in place as the demand of a network with these zones."""

    def write(content, zones=ZONES, name="demand.csv"):
        inputs.write(name.partition("#")[0], content)
        inputs.write("network.yaml", one_junction(zones, zones, name))
        return inputs

    return write


def workbook(*rows, change=None, **other_sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for title, own in {"Sheet": rows, **other_sheets}.items():
        sheet = book[title] if title in book else book.create_sheet(title)
        for row in own:
            sheet.append(row)
    if change:
        change(book)
    book.save(data)
    return data.getvalue()


def rezipped(data, change):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith("sheet1.xml") else old.read(name))
    return result.getvalue()


ORDINARY = {
    "clean": "origin,destination,flow\nA,B,250\nA,D,1200.5\nB,A,30\n",
    "semicolons": "origin;destination;flow\nA;B;250\nA;D;1200,5\nB;A;30\n",
    "tabs": "origin\tdestination\tflow\nA\tB\t250\nA\tD\t1200,5\nB\tA\t30",
    "declared delimiter": "sep=;\nFrom;To;Trips\nA;B;250\nA;D;1.200,5\nB;A;30\n",
    "quoted thousands": '"O","D","Volume"\n"A","B","250"\n"A","D","1,200.50"\n"B","A","30"\n',
    "quoted decimal comma": 'from,to,demand\nA,B,250\nA,D,"1200,5"\nB,A,30\n',
    "space thousands": "von;nach;Fahrten\nA;B;250\nA;D;1\u202f200,5\nB;A;30\n",
    "apostrophe thousands": "src;dst;count\nA;B;2.5e2\nA;D;1'200.5\nB;A;３０\n",
    "synonyms and units": " FROM_ZONE , toZone , Flow (veh/h)\n A , B , 250 \nA,D,1200.5\nB,A,30\n",
    "other order and columns": ',veh/h,Note,Dest.,Orig\n0,250,x,B,A\n1,1200.5,"y,\nz",D,A\n2,30,,A,B\n',
    "title, gap and footer": "AM; 2024\n\no;d;flow\n;;veh/h\nA;B;250\n;;\nA;D;1200.5\nB;A;30\nBy us",
    "longer headings": "A 2024 count\nO,D,Trip length,O-D trips AM\nA,B,1,250\nA,D,2,1200.5\nB,A,3,30\n",
    "comments": "# counts\no,d,flow\nA,B,250\n# A,B,9\n#B,D,9\nA,D,1200.5\nB,A,30\n",
    "no trips": "o,d,flow\nA,B,250\nA,D,1200.5\nB,A,30\nB,D,-\nD,A,\nD,B,0\n",
    "totals": "o,d,flow\nA,B,250\nA,D,1200.5\nA Total,,1450.5\nB,A,30\nAll,A,30\nGrand Total,,1480.5\n",
    "no headings": "A,B,250\nA,D,1200.5\nB,A,30\n",
    "trailing delimiters": "o;d;flow;;\nA;B;250;;\nA;D;1200,5;;\nB;A;30;;\n",
    "matrix": ",A,B,D\nA,,250,1200.5\nB,30,,\n",
    "matrix of dashes": "From;A;B;D\nA;–;250;1200,5\nB;30;—;-\nD;_;0;0,0\n",
    "matrix in any case": "O/D,a,b,d,TOTAL\na,,250,1200.5,1450.5\nb,30,,,30\nsum,30,250,1200.5,1480.5\n",
    "matrix away from the corner": ",Table,1,,\n,,,,\n,,A,B,D\n,A,,250,1200.5\n,B,30,,\n",
    "matrix with spanning headings": "Origin,Destination,,,Total\n,A,B,D,\nA,,250,1200.5,1450.5\nB,30,,,30\n",
    "matrix from pandas": "destination,A,B,D\norigin,,,\nA,,250.0,1200.5\nB,30.0,,\n",
    "matrix from R": '"A"\t"B"\t"D"\n"A"\t0\t250\t1200.5\n"B"\t30\t0\t0\n',
    "matrix with a struck diagonal": ",A,B,D\nA,X,250,1200.5\nB,30,x,\nD,,,n/a\n",
    "origins last": "A,B,D,Origin\nX,250,1200.5,A\n30,X,,B\n",
    "origins last, with no corner": "A,B,D\n0,250,1200.5,A\n30,0,0,B\n",
    "origins after totals": "A,B,D,Total,From\n,250,1200.5,1450.5,A\n30,,,30,B\n30,250,1200.5,1480.5,Total\n",
    "an hour": "AM peak hour 07:30-08:30, 2015-2020\no,d,Count (60 min)\nA,B,250\nA,D,1200.5\nB,A,30\n",
    "a rate over a period": "Daily survey 07:00-09:00\no,d,veh/h\nA,B,250\nA,D,1200.5\nB,A,30\n",
    "matrix with remarks": "From \\ To,A,B,D,Notes\nA,,250,1200.5,counted\nB,30,,,\n",
}


@pytest.mark.parametrize("text", ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_table_gives_the_clean_result(table, text, caplog):
    assert flows(table(text).load()) == TRIPS
    assert not caplog.messages


@pytest.mark.parametrize("delimiter", ",;\t")
def test_the_papers_table_1_gives_the_papers_demand(inputs, delimiter):
    inline = flows(inputs.load())
    rows = [
        "TABLE 1: Fixed travel demands for each O-D pair (vehicles/hour).",
        "",
        "O-D pairs|F|E|D|B|A|Origin totals",
        "A|200|30|700|250|—|1180",
        "C|900|130|200|20|40|1290",
        "D|100|50|—|250|400|800",
        "E|20|—|30|130|300|480",
        "G|20|60|170|450|550|1250",
        "Destination totals|1240|270|1100|1100|1290|5000",
    ]
    inputs.write("table 1.csv", "\r\n".join(rows).replace("|", delimiter).encode("cp1252"))
    inputs.write("network.yaml", NETWORK[: NETWORK.index("demand:")] + "demand: table 1.csv")
    assert flows(inputs.load()) == inline


@pytest.mark.parametrize(
    ("text", "flow"),
    [
        ("o;d;flow\nA;B;1.200\nB;A;0,5\n", 1200),
        ("o;d;flow\nA;B;1.200\nB;A;0.5\n", 1.2),
        ("o;d;flow\nA;B;1,200\nB;A;12.25\n", 1200),
        ("o;d;flow\nA;B;1.200\nB;A;30\nTotal;;1.230\n", 1200),
        ("o;d;flow\nA;B;1,200\nB;A;30\nTotal;;31,200\n", 1.2),
        ("o,d,flow\nA,B,1.200\n", 1.2),
        ('o,d,flow\nA,B,"1,200"\n', 1200),
        ("o;d;flow\nA;B;0,125\n", 0.125),
    ],
)
def test_the_rest_of_the_table_settles_a_separator(table, text, flow):
    assert flows(table(text).load())["A", "B"] == flow


REFUSED = {
    "doubtful point": ("o;d;flow\nA;B;1.200\nB;A;30\n", "2:5: 1.200 could be 1.2 or 1200"),
    "doubtful comma": ("o\td\tflow\nA\tB\t1,200\n", "2:5: 1,200 could be 1.2 or 1200"),
    "mixed marks": ("o;d;flow\nA;B;1.200\nB;A;0,5\nB;D;0.5\n", "1.200 could be"),
    "unquoted comma": ("o,d,flow\nA,B,1,200\n", "2:7: this row has 4 cells, but line 1 has 3"),
    "comma into a spare column": ("o,d,flow,\nA,B,1,200\n", "2:7: this number has no heading"),
    "negative": ("o,d,flow\nA,B,-5\n", "2:5: a flow must be zero or more, not -5"),
    "infinite": ("o,d,flow\nA,B,inf\n", "not inf, which is not finite"),
    "overflowing": ("o,d,flow\nA,B,1e999\n", "a flow must be at most"),
    "not a number": ("o,d,flow\nA,B,NaN\n", "not NaN"),
    "spreadsheet error": ("o,d,flow\n#REF!,B,5\n", "unknown origin zone #REF!"),
    "unknown zone": ("o,d,flow\nA,b,5\n", "2:3: unknown destination zone b in the demand; did you mean B?"),
    "look-alike zone": (",A,В\nA,,5\n", "CYRILLIC CAPITAL LETTER VE"),
    "repeated pair": ("o,d,flow\nA,B,5\n\nA,B,6\n", "given twice: on line 2 and on line 4"),
    "repeated matrix row": (",A,B\nA,,5\nA,,6\n", "given twice"),
    "two flow columns": ("o,d,flow,trips\nA,B,5,6\n", "columns flow and trips could each be the flow"),
    "two periods": ("o,d,AM,PM\nA,B,5,6\n", "head the column that holds the demand `flow`"),
    "daily flows": ("o,d,trips per day\nA,B,5\n", "must be in veh/h"),
    "daily title": ("Daily trips\no,d,flow\nA,B,5\n", "1:1: flows must be in veh/h, or for up to 4 h"),
    "a whole day": ("o,d,Trips (24h)\nA,B,5\n", 'this says "24h"'),
    "periods that disagree": ("07:00-09:00\no,d,Count (15 min)\nA,B,5\n", 'but line 2 says "15 min"'),
    "a period for each row": ("o,d,period,count\nA,B,7:00-7:15,5\nB,A,7:00-7:30,5\n", '"7:00-7:30"'),
    "struck out off the diagonal": (",A,B\nA,X,X\nB,5,X\n", "2:5: a flow must be a number"),
    "merged origin": ("o,d,flow\nA,B,5\n,D,6\n", "3:1: this row has no origin"),
    "other delimiter": ("o,d,flow\nA,B,5\nA;D;6\n", "3:1: the cells of this row are not parted"),
    "trips above the headings": ("A,D,6\no,d,flow\nA,B,5\n", "1:1: these trips stand above"),
    "open quote": ('o,d,flow,note\nA,B,5,"x\nA,D,6,\n', "2:7: a double quote in this row is never closed"),
    "wrong row total": (",A,B,Total\nA,,50,60\n", "2:7: the total from A is 60, but its flows add up to 50"),
    "wrong column total": (",A,B\nA,,50\nTotal,0,40\n", "the total to B is 40, but its flows add up to 50"),
    "wrong grand total": ("o,d,flow\nA,B,50\nTotal,,70\n", "the grand total is 70"),
    "unlabelled total row": (",A,B\nA,,50\n,0,50\n", "3:1: this row has no origin"),
    "unlabelled total column": (",A,B,\nA,,50,50\n", "this column has no destination"),
    "left-out diagonal": (",A,B,D\nA,5,6\nB,1,,2\n", "this row has 3 cells, but line 1 has 4"),
    "transposed": ("To \\ From,A,B\nA,,5\n", "a matrix needs a row for each origin"),
    "origins along the top": (",From,\n,A,B\nA,,5\n", "a matrix needs a row for each origin"),
    "strange headings": ("x,y,z\nA,B,5\n", "found no demand table"),
    "only headings": ("o,d,flow\n", "the table holds no trips"),
    "empty": ("", "found no demand table"),
    "old Excel": (b"\xd0\xcf\x11\xe0\0\0", "cannot be read as an xls workbook"),
    "broken workbook": (b"PK\x03\x04 and no more", "cannot be read as an xlsx workbook"),
}


@pytest.mark.parametrize(("text", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_doubtful_table_is_refused_with_its_cause(table, text, cause):
    assert cause in str(table(text).refusal())


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("o,d,AM peak\nA,B,33.3\n", "column AM peak is read as the flow"),
        ("o,d,Trips (2 h)\nA,B,66.6\n", 'this says "2 h", so every figure is multiplied by 0.5'),
        (",A,B,D,Total\nA,33.3,33.3,33.3,100.0\n", "taken to be rounding"),
    ],
)
def test_a_guess_is_owned_up_to(table, text, warning, caplog):
    assert flows(table(text).load())["A", "B"] == 33.3
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("text", "flow"),
    [
        ("From,To,Count (15 min)\nA,B,50\n", 200),
        ("From,To,Count [07:00-07:15]\nA,B,50\n", 200),
        ("From,To,Trips 7:00 to 9:00\nA,B,50\n", 25),
        ("From,To,15-minute count,Travel time (5 min)\nA,B,50,1\n", 200),
        ("From,To,Flow (veh/15min)\nA,B,50\n", 200),
        ("Trips 7-10 am\n,A,B\nA,,60\n", 20),
        ("Half-hour counts,A,B,Total\nA,,50,50\n", 100),
        ("o,d,period,count\nA,B,07:00-07:15,50\nB,A,07:00-07:15,5\n", 200),
        ("o,d,count\nA,B,50\nAll figures are per 10 minutes\n", 300),
    ],
)
def test_another_period_is_converted_and_announced(table, text, flow, caplog):
    assert flows(table(text).load())["A", "B"] == pytest.approx(flow)
    assert "every figure is multiplied by" in caplog.text


def test_merged_origins_hold_for_each_of_their_rows_and_merged_flows_for_one(table):
    def merge(book):
        book.active.merge_cells("A2:A3")
        book.active.merge_cells("C4:C5")

    rows = ["o", "d", "flow"], ["A", "B", 250], [None, "D", 1200.5], ["B", "A", 30], ["B", "D"]
    assert flows(table(workbook(*rows, change=merge)).load()) == TRIPS


def test_ids_stay_as_typed(table):
    zones = ["010", "10", "1.10", "1.1", "NA", "Total", "=1+1"]
    text = 'o,d,flow\n010,10,1\n1.10,1.1,2\nNA,Total,3\n\'=1+1,"=""010""",4\n'
    expected = {("010", "10"): 1, ("1.10", "1.1"): 2, ("NA", "Total"): 3, ("=1+1", "010"): 4}
    assert flows(table(text, zones).load()) == expected


@pytest.mark.parametrize(
    "text",
    [
        ",1,2,3\n1,0,2,3\n2,1,0,0\n",
        "1,2,2\n1,3,3\n2,1,1\n",
        ",zone,1,2,3\n0,1,0,2,3\n1,2,1,0,0\n",
        "1,2,3,from\n0,2,3,1\n1,0,0,2\n",
    ],
)
def test_numbered_zones_are_not_taken_for_flows(table, text):
    assert flows(table(text, ["1", "2", "3"]).load()) == {("1", "2"): 2, ("1", "3"): 3, ("2", "1"): 1}


def test_a_class_column_keeps_vehicle_classes_apart(table):
    demand = table("o,d,Vehicle type,flow\nA,B,bus,4\nA,B,,90\n").load().network.demand
    assert [(row.vehicle_class, row.flow) for row in demand] == [("bus", 4), ("car", 90)]


MATRIX = [["Demand"], [], [None, "A", "B", "D", "Total"], ["A", "-", 250, 1200.5, "=SUM(B4:D4)"], ["B", "30"]]


def test_a_workbook_gives_the_clean_result(table):
    content = workbook(["Counted in May"], Matrix=MATRIX)
    assert flows(table(content, name="demand.xlsx").load()) == TRIPS


def test_a_number_in_a_workbook_is_never_doubtful(table):
    assert flows(table(workbook(["o", "d", "flow"], ["A", "B", 1.234])).load()) == {("A", "B"): 1.234}


def test_zones_in_a_workbook_are_what_it_shows(table):
    def pad(book):
        book.active["A2"].number_format, book.active["B2"].number_format = "000", "0.00"

    content = workbook(["o", "d", "flow"], [10, 1.1, 5], [10.0, 1.1, 6], change=pad)
    assert flows(table(content, ["010", "10", "1.10", "1.1"]).load()) == {
        ("010", "1.10"): 5,
        ("10", "1.1"): 6,
    }


def test_a_formula_gives_its_saved_result_or_is_refused(table):
    content = workbook(["o", "d", "flow"], ["A", "B", "=2*60"])
    assert "#Sheet:2:3: this formula has no result" in str(table(content).refusal())
    saved = rezipped(
        content, lambda xml: xml.replace(b"<v />", b"<v>120</v>").replace(b"<v></v>", b"<v>120</v>")
    )
    assert flows(table(saved).load()) == {("A", "B"): 120}


@pytest.mark.parametrize("cell", [datetime.date(2024, 5, 1), True])
def test_a_date_or_a_truth_value_is_no_flow(table, cell):
    assert "a flow must be a number" in str(table(workbook(["o", "d", "flow"], ["A", "B", cell])).refusal())


def test_one_of_several_sheets_must_be_named(table):
    content = workbook(AM=MATRIX, PM=[["o", "d", "flow"], ["B", "D", 7]])
    assert "name one, as in demand.xlsx#AM" in str(table(content, name="demand.xlsx").refusal())
    assert flows(table(content, name="demand.xlsx#PM").load()) == {("B", "D"): 7}
    assert "no sheet pm; did you mean PM?" in str(table(content, name="demand.xlsx#pm").refusal())


def test_a_workbook_may_not_declare_entities(table):
    def declare(xml):
        return b'<!DOCTYPE worksheet [<!ENTITY n "5">]>' + xml.replace(b"<v>7</v>", b"<v>&n;</v>")

    content = rezipped(workbook(["o", "d", "flow"], ["A", "B", 7]), declare)
    assert "cannot be read as an xlsx workbook" in str(table(content).refusal())


def test_a_workbook_is_measured_before_it_is_unpacked(table):
    content = rezipped(workbook(["o", "d", "flow"]), lambda xml: xml + b" " * 100_000_000)
    assert "unpacks to over 100 MB" in str(table(content).refusal())


def test_cells_are_counted_before_they_are_read(table):
    assert "over 5,000,000 cells" in str(table("," * 5_000_001).refusal())
    assert "over 16,384 cells" in str(table("a," * 20_000).refusal())
