import contextlib
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError
from engine.readers.table import read_signals, read_table

PLAIN = "u,y\n0.5,-1\n2,3.25\n"
VALUES = [[0.5, -1], [2, 3.25]]


@pytest.mark.parametrize(
    "data",
    [
        *(PLAIN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        "Température °C\nu;y\n0,5;–1\n2;3,25".encode("cp1252"),
        "Опыт\nu,y\n0.5,-1\n2,3.25".encode("cp1251"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", " , "),
        PLAIN.replace("-", "−"),
        PLAIN.replace("\n", ",,\n"),
        "sep=;\nu;y\n0,5;-1\n2;3,25",
        "u y\n0,5 -1\n2 3,25",
        '"u","y"\n"0,5","-1"\n"2","3,25"',
        "Run 7, 3 March\n\nu,y\nV,m\n\n0.5,-1\n,\n2,3.25\n\n",
        ",,\n,u,y\n,0.5,-1\n,2,3.25",
        "# u y\n5e-1 -1\n% note\n+2. 3.25E0",
        "when,u,,y,note\n2024-01-05,0.5,,-1,ok\n2024-01-06,2,,3.25",
        "u;y;note\n0,5;-1;a, b\n2;3,25;",
        "```csv\nu,y\n-,-\n0.5,-1\n2,3.25\n```",
        "u y\n[0.5 -1;\n 2 3.25];",
    ],
)
def test_spellings_of_one_table(data):
    table = read_table(data)
    assert (table.values.tolist(), table.names) == (VALUES, ("u", "y"))


@given(st.integers(0, 10**6), st.sampled_from([",", ";", "\t", " "]), st.booleans())
def test_what_numpy_writes_comes_back_exactly(seed, separator, comma):
    rng, file = np.random.default_rng(seed), io.StringIO()
    values = rng.normal(size=(5, 3)) * 10.0 ** rng.integers(-20, 20, (5, 3))
    np.savetxt(file, values, delimiter=separator)
    text = file.getvalue().replace(".", ",") if comma and separator != "," else file.getvalue()
    assert np.array_equal(read_table(text).values, values)


@given(st.text('0123456789 ,;.\t\n\r"-eu#y|', max_size=30) | st.binary(max_size=30))
def test_anything_is_read_or_refused(data):
    with contextlib.suppress(InputError):
        assert all(np.isfinite(part).all() for part in read_signals(data, 1, 1))


@pytest.mark.parametrize("row", ["{}.5,2", '"{}.5","2"', '"{},5";"2"', '"{},5","2"'])
def test_a_long_table_is_read_whole_and_a_late_fault_is_named(row):
    lines = [row.format(at) for at in range(1000)]
    assert read_table("\n".join(lines)).values.tolist() == [[at + 0.5, 2] for at in range(1000)]
    lines[900] = '"7'
    with pytest.raises(InputError, match="Line 901"):
        read_table("\n".join(lines))


def test_thousands_are_read_only_when_certain():
    assert read_table("1.234,5;2\n7;1.000").values.tolist() == [[1234.5, 2], [7, 1000]]
    assert read_table('"1,234.5",2').values.tolist() == [[1234.5, 2]]
    with pytest.raises(InputError, match=r"Line 2: “1,234” could be 1234 or 1\.234"):
        read_table("1;2\n1,234;5")
    assert [read_table("1,234;5", mark).values[0, 0] for mark in ".,"] == [1234, 1.234]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "empty"),
        ("u,y\n", "Line 1 reads"),
        ("1,2,3\n4,,6", "Line 2, column 2 is a gap"),
        ("u,y\n1,NaN\n2,3", "Line 2, column 2 is a gap"),
        ("u,y\nNaN,NaN\n2,3", "Line 2, column 1 is a gap"),
        ("u,y\n1,2\n#N/A,3", "Line 3, column 1 is a gap"),
        ("u,y\n,2\n1,3", "Line 2, column 1 is a gap"),
        ("u,y\nl.5,2\n1,3", "Line 2, column 1 holds “l.5”"),
        ("1,2\n\n3\n4,5", "Line 3 has 1 values but line 1 has 2"),
        ("t,u,y\n0,NaN,1\n1,NaN,2", "No line holds only numbers"),
        ("1,2\n3,1e999", "not a finite number"),
        ("1,2\nTotal,2", "Line 2.*start the line with #"),
        ("0,5;1\n0.25;2", "Line 2.*one mark"),
        ("u,y\n0,5,1,5", "2 names but the rows have 4"),
        (b"PK\x03\x04abc", "Save the data as CSV"),
        ("1,2".encode("utf-16")[:-1], "cut short"),
        pytest.param("1" * 10**6 + "x", "No line", id="one long word"),
    ],
)
def test_refusals_name_the_line_and_the_fix(data, message):
    with pytest.raises(InputError, match=message):
        read_table(data)


@pytest.mark.parametrize(
    "text",
    [
        "1,2,3\n4,5,6",
        "0.1,1,2,3\n0.2,4,5,6",
        "a,b,c\n1,2,3\n4,5,6",
        "Output,u2,u1,spare\n3,2,1,9\n6,5,4,9",
        ",u_1,u_2,y (m)\n0,1,2,3\n1,4,5,6",
    ],
)
def test_columns_are_found_by_name_or_by_place(text):
    inputs, outputs = read_signals(text, 2, 1)
    assert (inputs.tolist(), outputs.tolist()) == ([[1, 2], [4, 5]], [[3], [6]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3,4", "4 columns.*1 input and then 1 output"),
        ("t,u,y\n0,1,1\n1,1,1\n3,1,1\n4,1,1", "Line 4: the time goes from 1 to 3"),
        ("5,1,1\n2,1,1", "If column 1 is not time"),
        ("t,y\n0,1\n1,2", "“t” is out of place"),
    ],
)
def test_columns_that_do_not_suit_the_plant(text, message):
    with pytest.raises(InputError, match=message):
        read_signals(text, 1, 1)


def test_one_column_with_decimal_commas_is_not_two_columns():
    assert read_table("u\n0,5\n2\n-0,75", ",").values.tolist() == [[0.5], [2], [-0.75]]
    assert read_table("0,5\n-0,75", ".").values.tolist() == [[0, 5], [0, 75]]
    for text in ("0,5\n-0,75", "0,5\n1,05"):
        with pytest.raises(InputError, match=r"Line 2: .* decimal comma"):
            read_table(text)


@pytest.mark.parametrize("cell", ["Inf", "1+2i", "(1-2j)", "1/2", "#DIV/0!", "1.0D+00", "(0.5)", "0.5-", "\uff10.5"])
def test_a_faulty_first_row_does_not_pass_for_a_header(cell):
    with pytest.raises(InputError, match="Line 1, column 1 holds"):
        read_table(f"{cell},{cell}\n1,2")
