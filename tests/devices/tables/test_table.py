import datetime
import tracemalloc

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_array_equal

from devices.files.tables import bodies
from devices.files.tables.table import open_table
from hilo.errors import InputError

CLEAN = "time,Fz\n0.01,1234.5\n0.02,-3\n0.03,0.25\n"
VALUES = [[0.01, 1234.5], [0.02, -3], [0.03, 0.25]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SPELLINGS = {
    "clean": CLEAN,
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "blanks": CLEAN.replace(",", "   "),
    "decimal comma": EUROPEAN,
    "decimal comma between blanks": EUROPEAN.replace(";", " "),
    "thousands point": EUROPEAN.replace("1234", "1.234"),
    "thousands space": EUROPEAN.replace("1234", "1\u202f234"),
    "thousands comma": CLEAN.replace("1234.5", '"1,234.5"'),
    "quoted decimal comma": '"time","Fz"\n"0,01","1234,5"\n"0,02","-3"\n"0,03","0,25"\n',
    "declared separator": "sep=;\n" + EUROPEAN,
    "titles": "Trial 7\n1000\n\nRate,100\n" + CLEAN,
    "comment header": "# Walk 3\n# " + CLEAN,
    "comment header between blanks": "# " + CLEAN.replace(",", " "),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n") + ",\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "true minus": CLEAN.replace("-", "\u2212"),
    "footer": CLEAN + "Total,1231.75\nEnd of file\n",
    "header again": CLEAN.replace("0.03", "time,Fz\n0.03"),
    "cut last line": CLEAN + "0.0",
}


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return open_table(tmp_path / "t.csv")

    return write


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_reads_as_the_clean_file(table, spelling):
    read = table(SPELLINGS[spelling])
    assert [column.name for column in read.columns] == ["time", "Fz"]
    assert_array_equal(read.read(), VALUES)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(("Größe", code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        ("Вертикальная сила", "cp1251"),
    ],
)
def test_encodings(table, name, encoding):
    assert table(CLEAN.replace("Fz", name), encoding).find(name.upper()) == 1


@pytest.mark.parametrize(
    "header",
    ["time (s),Fz [N]", "time,Fz\ns,N", "time,Fz\n(s),[N]\n---,---", "Plate,\ntime(s),Fz(N)"],
)
def test_units(table, header):
    read = table(CLEAN.replace("time,Fz", header))
    assert [(column.label, column.unit) for column in read.columns] == [("time", "s"), ("Fz", "N")]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1.5,2\n2.5,3\n", [[1.5, 2], [2.5, 3]]),
        ("0,512\n1,513\n", [[0, 512], [1, 513]]),
        ("329,14\n349,05\n", [[329.14], [349.05]]),
    ],
)
def test_no_header(table, text, values):
    assert not table(text).has_header
    assert_array_equal(table(text).read(), values)


def test_numbered_columns_are_a_header(table):
    read = table("time\t1\t2\t3\n0.01\t5\t0\t7\n0.02\t5\t1\t7\n")
    assert (read.find("3"), len(read.read())) == (3, 2)


def test_missing_values_are_nan(table):
    read = table("t,a,b\n0,,1\n1,n/a,-\n2,#DIV/0!,inf\n3,4,\n")
    assert_array_equal(read.read([1, 2]), [[nan, 1], [nan, nan], [nan, nan], [4, nan]])


def test_a_blank_in_a_printout_stays_in_its_column(table):
    read = table(
        "t     left    right\n0.1   10.0    20.0\n0.2           21.0\n0.3   12.0    22.0\n"
    )
    assert_array_equal(read.read()[1], [0.2, nan, 21])


def test_times_and_text(table):
    read = table('who,at,when\nA,0:01:02.5,1970-01-02T00:00:01Z\n"B,\nb",02:03,1970-01-02 00:01\n')
    assert_array_equal(read.read(), [[nan, 62.5, 86401], [nan, 123, 86460]])
    assert read.texts(0) == ["A", "B, b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("time,Fz\n", "no table"),
        ("\0\1\2\3" * 50, "neither text"),
        ("t;Fz\n1;1,234\n2;2,345\n", "line 2: 1,234 may hold a decimal mark or a thousands"),
        ("t;Fz\n1;971\n2;1.717\n", "line 3: 1.717 may hold"),
        (CLEAN.replace("-3", "3x"), "line 3: '3x' in column 'Fz'"),
        (CLEAN.replace("0.01", "about 0.01"), "line 2: 'about 0.01'"),
        (CLEAN.replace("0.01", "about 0"), "line 2: 'about 0'"),
        (CLEAN.replace("0.02", "oops"), "line 3: 'oops'"),
        (CLEAN.replace("-3", "-3,5"), "line 3: it has 3 cells"),
        ("1 2 3\n4 6\n7 8 9\n10 11 12\n", "line 2: it has 2 cells"),
        ("t,torque\n1,36 Nm\n2,40 Nm\n", "line 2: '36 Nm'"),
        ("1," * 150_000, "line is over"),
        ("1," * 5000, "over 4096 columns"),
    ],
    ids=range(14),
)
def test_bad_input_names_its_cause(table, text, message):
    with pytest.raises(InputError, match=message):
        table(text).read([0, 1])


def test_a_name_used_twice_is_not_guessed(table):
    with pytest.raises(InputError, match="2 columns are called"):
        table("t,Fz,fz\n1,2,3\n").find("Fz")


def test_a_workbook_gives_its_largest_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["version", 2])
    sheet = book.create_sheet("data")
    for row in (["Title"], [], ["t", "Fz"], [datetime.time(0, 1, 2), 5], ["0:01:03", "6,5"]):
        sheet.append(row)
    book.save(tmp_path / "misnamed.csv")
    read = open_table(tmp_path / "misnamed.csv")
    assert_array_equal(read.read(), [[62, 5], [63, 6.5]])
    assert (read.preamble, read.notes) == (("Title",), ["read the largest of 2 sheets"])


def test_a_stray_far_cell_is_refused_before_it_takes_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = 1, 2
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="spans over"):
        open_table(tmp_path / "far.xlsx")


def test_damaged_workbooks_and_entities_are_refused(table):
    with pytest.raises(InputError, match="not a readable workbook"):
        table("PK\3\4 cut short")
    with pytest.raises(InputError, match="defines entities"):
        table(
            '<?xml version="1.0"?><!DOCTYPE w [<!ENTITY a "1">]>'
            '<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">&a;</Workbook>'
        )


def test_chunks_hold_a_piece_of_the_file_at_a_time(table, monkeypatch):
    monkeypatch.setattr(bodies, "_PIECE_CHARS", 20_000)
    read = table("t,a,b\n" + "0.01,1.5,2.5\n" * 100_000)
    tracemalloc.start()
    rows = sum(map(len, read.chunks()))
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert rows == 100_000
    assert peak_bytes < rows * 3 * 8 / 3


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    cells=st.lists(st.tuples(*[st.none() | st.floats(-1e6, 1e6)] * 2), min_size=1, max_size=20),
    marks=st.sampled_from([",.", ";,", "\t.", "\t,"]),
    piece_chars=st.integers(1, 200),
)
def test_values_survive_any_dialect_and_piece_size(table, monkeypatch, cells, marks, piece_chars):
    monkeypatch.setattr(bodies, "_PIECE_CHARS", piece_chars)
    rows = [(index + 0.5, *pair) for index, pair in enumerate(cells)]
    lines = [marks[0].join("" if v is None else repr(v) for v in row) for row in rows]
    text = "\n".join([marks[0].join("tab"), *lines]).replace(".", marks[1])
    assert_array_equal(table(text).read(), np.array(rows, dtype=float))


def test_html_saved_as_a_spreadsheet(tmp_path):
    (path := tmp_path / "a.xls").write_text(
        "<html><style>td {}</style><table><tr><td colspan=2>Title"
        "<tr><th rowspan=2>time<th>F<sub>z</sub><tr><th>N"
        + "".join(f"<tr><td>{time}&nbsp;</td><td><b>{fz}</b></td></tr>" for time, fz in VALUES)
        + "</table></html>"
    )
    table = open_table(path)
    assert [(column.name, column.unit) for column in table.columns] == [("time", ""), ("Fz", "N")]
    assert_array_equal(table.read(), VALUES)


def test_a_word_in_the_first_cell_under_the_header_is_named(tmp_path):
    (path := tmp_path / "a.mot").write_text("endheader\n" + CLEAN.replace("0.01", "start"))
    with pytest.raises(InputError, match="line 3: 'start' in column 'time'"):
        open_table(path).read()


@pytest.mark.parametrize(("cells", "quoted"), [("0.1 (0.2) (0.3)", "(0.2)"), ("$1 $2 $3", "$1")])
def test_a_column_of_marked_numbers_is_refused_by_a_cell_that_is_at_fault(tmp_path, cells, quoted):
    rows = [f"{number},1,1,{cell}" for number, cell in enumerate(cells.split())]
    (tmp_path / "a.csv").write_text("\n".join(["n,a,b,c", *rows]) + "\n")
    with pytest.raises(InputError) as refusal:
        open_table(tmp_path / "a.csv").read([3])
    assert repr(quoted) in str(refusal.value)


def test_a_heading_is_found_with_its_unit_wherever_that_stands(tmp_path):
    (tmp_path / "a.csv").write_text("Peak torque [Nm/kg],Rise time,Mass\n-,%,kg\n1,2,3\n4,5,6\n")
    table = open_table(tmp_path / "a.csv")
    names = ("peak_torque_nm_per_kg", "rise_time_pct", "mass_kg", "mass", "peak_torque_nm")
    assert [table.find(name) for name in names] == [0, 1, 2, 2, None]
