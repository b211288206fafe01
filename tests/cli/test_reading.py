"""Files as people save them give the right values, or a refusal that names the way out."""

import datetime as dt
import gzip
import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from skdrift._cli._messages import Refusal
from skdrift._cli._read._parts import connect

CLEAN = (
    "day,town,zip,open,y\n"
    "2025-03-04,Köln,01234,true,1234.5\n"
    "2025-03-25,Zürich,20095,false,\n"
    "2025-04-01,,00007,true,-0.25\n"
)
VALUES = {
    "day": [dt.datetime(2025, 3, 4), dt.datetime(2025, 3, 25), dt.datetime(2025, 4, 1)],
    "town": ["Köln", "Zürich", None],
    "zip": ["01234", "20095", "00007"],
    "open": [True, False, True],
    "y": [1234.5, None, -0.25],
}
GERMAN = (
    "sep=;\r\nUmsatz März;;;;\r\n;;;;\r\n Day ;TOWN;Zip;Open; Y;\r\n"
    "04.03.2025;Köln;01234;TRUE;1.234,5;\r\n25.03.2025; Zürich ;20095;FALSE;#NV;\r\n;;;;;\r\n"
    "01.04.2025;NA;00007;TRUE;-0,25;\r\nSumme;;;;1.234,25;\r\n\r\nQuelle: Kasse\r\n"
)
FORMS = {
    "clean": CLEAN.encode(),
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "a stray byte": CLEAN.encode().replace("ü".encode(), b"\xfc"),
    "decomposed accents": CLEAN.replace("ö", "o\u0308").encode(),
    "mixed line ends": CLEAN.replace("\n", "\r", 2).replace("false,\n", "false,\r\n").encode(),
    "gzipped": gzip.compress(CLEAN.encode()),
    "thousands": CLEAN.replace(",1234.5", ', "1,234.5"').encode(),
    "header again": CLEAN.replace("2025-04", "day,town,zip,open,y\n2025-04").encode(),
    "subtotal": CLEAN.replace("2025-04", "March Total,,,,1234.5\n2025-04").encode(),
    "total on top": CLEAN.replace("y\n", "y\nTotal,,,,1234.25\n").encode(),
    "units": CLEAN.replace("y\n", "y\nUTC,,,,EUR\n").encode(),
    "full-width digits": CLEAN.replace("1234.5", "\uff11\uff12\uff13\uff14\uff0e\uff15").encode(),
    "all at once": GERMAN.encode("cp1252"),
}


def write(name, content):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def column(*cells, name="a.csv", separator=","):
    return write(name, f"x{separator}y\n" + "".join(f'"{c}"{separator}1\n' for c in cells))


def workbook(name, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)
    return name


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_csv_gives_the_same_values(form, read):
    assert read(write("a.csv", FORMS[form]), write("clean.csv", CLEAN)) == [VALUES, VALUES]


def test_what_was_assumed_or_left_out_is_said(read, capsys):
    read(write("a.csv", FORMS["all at once"]))
    out, err = capsys.readouterr()
    said = ("Windows-1252", "semicolons", "decimal comma", "header is on line 4", "2 blank lines")
    said += ("2 lines below the table (line 9: 'Summe", "'NA'", "as codes", "day first")
    assert out == "" and [words for words in said if words not in err] == []


def test_typed_formats_give_the_same_values(read):
    frame = pd.DataFrame(VALUES)
    frame.set_axis([7, 3, 5]).to_parquet("a[1].parquet")
    frame.to_json("a.jsonl.gz", orient="records", lines=True, date_format="iso")
    rows = [[None, *row] for row in zip(*VALUES.values(), strict=True)]
    rows = [[], [None, "Sales"], [None, *VALUES], *rows, [None, "Total", None, None, None, 1234.25]]
    workbook("a.xlsx", notes=[["y"], ["is in euros"]], data=rows)
    write("b.xlsx.gz", gzip.compress(Path("a.xlsx").read_bytes()))
    assert read("a[1].parquet", "a.jsonl.gz", "a.xlsx", "b.xlsx.gz") == [VALUES] * 4


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1"] * 30_000 + ["1.5"], [1] * 30_000 + [1.5]),
        (["1.234", "12.345"], [1.234, 12.345]),
        (["1,234", "1,234,567", "12,34,567.5", "1'000"], [1234, 1234567, 1234567.5, 1000]),
        (["1,234", "0,5", "1\u00a0234,5", "\u22121,5E3"], [1.234, 0.5, 1234.5, -1500]),
        (["$1,200.50", "-$3", "-", "1e3"], [1200.5, -3, None, 1000]),
        (["(1,200.50)", "3.25"], [-1200.5, 3.25]),
        (['=""007""', "012"], ["007", "012"]),
        (["12.5%", "7 %", "NaN"], [0.125, 0.07, None]),
        (["12.5 kg", "3 kg"], [12.5, 3]),
        (["4G", "5G", "none", "-"], ["4G", "5G", "none", "-"]),
        (["3 days", "1 week"], ["3 days", "1 week"]),
        (["9007199254740993", "9007199254740992"], ["9007199254740993", "9007199254740992"]),
        (["8:30", "23:59:01"], [dt.time(8, 30), dt.time(23, 59, 1)]),
        (["Total", "Shell", "Total"], ["Total", "Shell", "Total"]),
        (["a\nb", 'c ""d""'], ["a\nb", 'c "d"']),
    ],
    ids=lambda cells: str(cells[-1]),
)
def test_cells(cells, values, read):
    assert read(column(*cells))["x"] == values


def test_dates_in_the_usual_spellings(read):
    days = ["2025-03-24", "2025/3/24", "24/03/2025", "24.3.2025", "24.03.25", "24-03-25"]
    days += ["24 Mar 2025", "24-MAR-25", "24MAR2025", "Monday, March 24th, 2025"]
    assert set(read(column(*days))["x"]) == {dt.datetime(2025, 3, 24)}
    times = ["2025-03-24T00:30:00Z", "2025-03-24 06:00+05:30", "2025-03-23T19:30:00.000-05"]
    times += ["3/24/2025 12:30 AM", "3/23/25 4:30:00 pm -0800", "Mon, 24 Mar 2025 00:30:00 GMT"]
    assert set(read(column(*times))["x"]) == {dt.datetime(2025, 3, 24, 0, 30)}
    for number in (20250324, 1742774400, 1742774400000, 1742774400000000000):
        assert read(column(number), roles={"x": "time"})["x"] == [dt.datetime(2025, 3, 24)]
    assert read(column("2025-03"), roles={"x": "time"})["x"] == [dt.datetime(2025, 3, 1)]
    assert read(column(1, 45740), roles={"x": "time"})["x"] == [1, 45740]


@pytest.mark.parametrize(
    ("cells", "separator", "message", "option", "values"),
    [
        (["7", "1,234"], ",", "3.*'1,234'.*--decimal", {"decimal": "point"}, [7, 1234]),
        (["7", "1,234"], ",", "3.*'1,234'.*--decimal", {"decimal": "comma"}, [7, 1.234]),
        (["7", "1.234"], ";", "3.*'1.234'.*--decimal", {"decimal": "comma"}, [7, 1234]),
        (["03/04/2025"], ",", "2.*--date-order", {"date_order": "mdy"}, [dt.datetime(2025, 3, 4)]),
        (["03/04/2025"], ",", "2.*--date-order", {"date_order": "dmy"}, [dt.datetime(2025, 4, 3)]),
        (
            ["25/03/14", "25/03/15"],
            ",",
            "2.*--date-order ymd",
            {"date_order": "ymd"},
            [dt.datetime(2025, 3, 14), dt.datetime(2025, 3, 15)],
        ),
        (["1", "2", "tbd"], ",", "4.*--missing tbd", {"missing": ("tbd",)}, [1, 2, None]),
        (
            ["1", "2", "3+"],
            ",",
            "4.*--categorical x",
            {"roles": {"x": "category"}},
            ["1", "2", "3+"],
        ),
    ],
)
def test_what_is_ambiguous_stops_and_an_option_settles_it(
    cells, separator, message, option, values, read
):
    with pytest.raises(Refusal, match=f"a.csv, line {message}") as refusal:
        read(column(*cells, separator=separator))
    assert "column 'x'" in str(refusal.value)
    assert read("a.csv", **option)["x"] == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('x,y\n1.5,1\n"2,5",1\n', "line 3.*decimal comma.*line 2"),
        ("x,y\n13/01/2025,1\n01/13/2025,1\n", "line 3.*month first.*line 2"),
        ("x,y\n2025-02-28,1\n2025-02-30,1\n", "line 3.*'2025-02-30' is not a date"),
        ('t,y\n"a\nb",1\n\nc,2\nd,oops\n', "line 6, column 'y'"),
        ("x,y\n1,2\n1,2,5\n1,2\n", "line 3 has 3 fields"),
        ("x,z,y\n1,2,3\n1,2", "line 3 has 2 fields"),
        ('x,y\n"a,1\nb,2\n', "line 2: a quote"),
        ("x,x,y\n1,2,3\n", "2 columns named 'x'"),
        ("\n \n", "is empty"),
        ('{"y": 1}\n{"y": \n', "line 2 is not a JSON object"),
        (gzip.compress(CLEAN.encode())[:-12], "cut off"),
        (b"PAR1 and no more", "cut off"),
        (b"PK\x03\x04 and no more", "cannot be opened"),
        ("y," + ",".join(f"x{i}" for i in range(2000)), "2,001 columns, and the limit is 2,000"),
        ("x,y\n" + "a" * 1_000_000 + ",1\n", "line 2 is longer than the limit"),
        (gzip.compress(b"a" * 20_000_000, 1), "line 1 is longer than the limit"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_a_broken_file_is_refused_at_its_line(content, message, read):
    with pytest.raises(Refusal, match=f"a.csv.*{message}"):
        read(write("a.csv", content))


@pytest.mark.parametrize(
    ("word", "page"), [("Москва", "cp1251"), ("Łódź", "cp1250"), ("東京", "cp932")]
)
def test_a_code_page_is_named_or_shown_by_the_other_file(word, page, read):
    content = f"x,y\n{word},1\n"
    with pytest.raises(Refusal, match=r"line 2.*--encoding"):
        read(write("a.csv", content.encode(page)))
    assert read("a.csv", encoding=page)["x"] == [word]
    assert [table["x"] for table in read("a.csv", write("b.csv", content))] == [[word]] * 2


def test_other_ways_to_quote(read):
    assert read(write("a.csv", 'x,y\n"a \\"b\\", c",1\n'))["x"] == ['a "b", c']
    assert read(write("a.tsv", 'x\ty\n"Big" shop\t1\n'))["x"] == ['"Big" shop']


def test_a_column_is_typed_once_for_both_files(read):
    rows = [list(VALUES), [45720, "Köln", 1234, 1, 1.234], [45741, "Bonn", 7.0, 0, "2,5"]]
    _, sheet = read(write("a.csv", CLEAN), workbook("b.xlsx", data=rows))
    assert sheet["day"] == VALUES["day"][:2] and sheet["zip"] == ["01234", "00007"]
    assert sheet["open"] == [True, False] and sheet["y"] == [1.234, 2.5]
    with pytest.raises(Refusal, match=r"b\.csv, line 2, column 'x': 'high'"):
        read(column(1, 2), column("high", "high", "low", name="b.csv"))


def test_codes_of_several_widths_get_their_zeros_back(read):
    _, bare = read(column("007", "0123", "05", "5"), column(123, 7, 5, 8, name="b.csv"))
    assert bare["x"] == ["0123", "007", "5", "8"]


def test_files_of_one_folder_settle_each_other_but_not_the_other_argument(read):
    column("13/04/2025", name="log/day10.csv"), column("03/04/2025", name="log/day9.csv")
    write("log/_SUCCESS", "")
    expected = [dt.datetime(2025, 4, 3), dt.datetime(2025, 4, 13)]
    assert read("log")["x"] == read("log/*.csv")["x"] == expected
    with pytest.raises(Refusal, match="--date-order"):
        read("log/day10.csv", "log/day9.csv")
    assert read("log/day10.csv", date_order="mdy")["x"] == expected[1:]


def test_many_files_come_in_their_order(read):
    for day in range(30):
        pd.DataFrame({"y": [2 * day, 2 * day + 1]}).to_parquet(f"day{day}.parquet")
    assert read("day*")["y"] == list(range(60))


def test_partitioned_parquet_keeps_its_folders_columns(read):
    frame = pd.DataFrame({"shop": ["a", "b c"], "line": ["7", "8"], "y": [1.0, 2.0]})
    frame.assign(part=[1, 2]).to_parquet("log", partition_cols=["shop"])
    assert read("log") == {**frame.to_dict("list"), "part": [1, 2]}


def test_json_keys_may_be_nested_or_come_late(read):
    records = [{"y": 1, "in": {"a": 0.5}}, {"late": "z", "y": 2}]
    table = read(write("a.jsonl", "\n".join(map(json.dumps, records))))
    assert table == {"y": [1, 2], "in.a": [0.5, None], "late": [None, "z"]}


def test_words_for_no_value_can_be_added_and_taken_away(read):
    assert read(column("NA", "EU"))["x"] == [None, "EU"]
    assert read("a.csv", not_missing=("NA",))["x"] == ["NA", "EU"]
    assert read(column("-999.0", "1.5"), missing=("-999",))["x"] == [None, 1.5]


def test_two_sheets_with_the_columns_need_a_choice(read):
    workbook("a.xlsx", May=[["x", "y"], [1, 2]], July=[["x", "y"], [3, 4]])
    with pytest.raises(Refusal, match=r"'May', 'July'.*--sheet"):
        read("a.xlsx")
    assert read("a.xlsx", sheet="july")["y"] == [4]
    with pytest.raises(Refusal, match="Did you mean 'July'"):
        read("a.xlsx", sheet="Juli")


def test_a_sheets_rows_are_numbered_as_excel_shows_them(read):
    workbook("a.xlsx", data=[[], [], [None, "x", "y"], [None, 1, 1], [None, 2, 1], [None, "b", 1]])
    with pytest.raises(Refusal, match=r"a\.xlsx, row 6, column 'x'"):
        read("a.xlsx")


def test_nothing_is_downloaded(read, tmp_path):
    with pytest.raises(Refusal, match="nothing is downloaded"):
        read("file:///log.csv")
    with connect(tmp_path) as connection:
        query = "SELECT value FROM duckdb_settings() WHERE name LIKE 'auto%_known_extensions'"
        assert connection.execute(query).fetchall() == [("false",)] * 2


@pytest.mark.parametrize("zone", ["America/New_York", dt.timezone(dt.timedelta(hours=-5))], ids=str)
@pytest.mark.parametrize("cell", ["2025-03-04", "20250304", "2025-03-04T05:00Z", "1741064400"])
def test_a_time_with_no_zone_is_in_that_of_the_other_file(read, zone, cell):
    pd.DataFrame({"x": [pd.Timestamp("2025-03-04", tz=zone)], "y": 1}).to_parquet("a.parquet")
    first, second = read("a.parquet", column(cell), roles={"x": "time"})
    assert first["x"] == second["x"]
