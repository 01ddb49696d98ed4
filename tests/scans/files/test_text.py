"""Text tables, as people, spreadsheets and pandas save them."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scan_files import ANGLES, HEAD, Y, read

from l1book import ct

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def lines(separator, decimal=".", end=""):
    return [separator.join(f"{v:.6f}".replace(".", decimal) for v in row) + end for row in HEAD]


TABLES = {
    "tabs": lines("\t"),
    "comma and space": lines(", "),
    "semicolons": lines(";"),
    "decimal commas": lines(";", ","),
    "decimal commas and tabs": lines("\t", ","),
    "decimal commas and spaces": lines("  ", ","),
    "quoted decimal commas": ['"' + line for line in lines('","', ",", '"')],
    "trailing separator": lines(";", ",", ";"),
    "title": ["Noix n° 7, 2024", "", *lines(",")],
    "padded title": ["Scan 7" + ";" * 19, *lines(";")],
    "header": [",".join(f"cell {k}" for k in range(20)), *lines(",")],
    "comment": ["# 12 20", *lines(" ")],
    "comments": ["  # indented", "#NOTE! " + "1 " * 20, *lines(" ", end=" # inline, 3"), "#END"],
    "comments after commas": lines(",", end="  # 5; 6"),
    "notes": lines(",", end=",beam on at 10:30 1 2"),
    "a few notes": [*lines(";")[:3], lines(";")[3] + ";refill", *lines(";")[4:]],
    "notes in words": lines(" ", end=" as planned"),
    "names of rows": [f"p_{k}.tif\t{line}" for k, line in enumerate(lines("\t"))],
    "two tabs": lines("\t\t"),
    "ragged tabs": [line.replace("\t", "\t\t", k) for k, line in enumerate(lines("\t"))],
    "tabs and spaces": [line.replace("\t", " ", 5) for line in lines("\t")],
    "blank first column": [";" + line for line in lines(";")],
    "footer": [*lines(","), "End of scan 7"],
    "empty rows": ["", *lines(",")[:5], "", "," * 19, *lines(",")[5:], "", ""],
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("table", TABLES)
def test_text_tables(tmp_path, table, encoding):
    (tmp_path / "y.csv").write_bytes("\r\n".join(TABLES[table]).encode(encoding))
    assert np.allclose(read(tmp_path / "y.csv"), HEAD, atol=1e-6)


def test_spaces_may_group_thousands(tmp_path):
    rows = [";".join(f"{v:,}".replace(",", "\xa0") for v in row) for row in Y]
    (tmp_path / "y.csv").write_text("\n".join(rows), encoding="utf-8")
    assert np.array_equal(read(tmp_path / "y.csv"), Y)


@pytest.mark.parametrize("corner", ["", "angle"])
def test_numeric_labels_are_left_out_with_a_warning(tmp_path, corner):
    rows = [f"{angle},{line}" for angle, line in zip(ANGLES, lines(","), strict=True)]
    (tmp_path / "y.csv").write_text("\n".join([",".join([corner, *map(str, range(20))]), *rows]))
    with pytest.warns(UserWarning, match="taken for labels"):
        assert np.allclose(read(tmp_path / "y.csv"), HEAD, atol=1e-6)


@pytest.mark.parametrize(
    "text, message",
    [
        ("1,234\t5,678\n2,345\t9,999", "decimals or for thousands"),
        ("1.234;570\n2.345;12", "decimals or for thousands"),
        ("1,2,3\n4,oops,6\n7,8,9", "line 2.*'oops'"),
        ("1,2,3\n#N/A,5,6\n7,8,9", "line 2.*'#N/A'"),
        ("1,2,3\n4,5,6\n7,8", "line 3 should have 3 numbers"),
        ("1,2,3\n4,5,6\n7,8,9,10", "line 3 should have 3 numbers, but has 4"),
        ("1,2,3\n4,5,6\n#DIV/0!,#DIV/0!,#DIV/0!", "line 3.*'#DIV/0!'"),
        ("5\t1,234\n6\t7\n8\t9", "'1,234' on line 1.*decimal="),
        ("53.200;41.000\n12.345;10.500", "'53.200' on line 1.*decimal="),
        ("1,234,567;5\n0,5;6", "thousands in '1,234,567'.*decimals in '0,5'"),
        ("Dear reader,\nthis is a letter.", "no table"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, text, message):
    (tmp_path / "y.txt").write_text(text)
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "y.txt")


@pytest.mark.parametrize("separator, thousands, decimal", ["\t,.", ";.,"])
def test_decimal_settles_the_marks(tmp_path, separator, thousands, decimal):
    rows = [separator.join(f"{v:,}".replace(",", thousands) for v in row) for row in Y]
    (tmp_path / "y.csv").write_text("\n".join(rows))
    assert np.array_equal(read(tmp_path / "y.csv", decimal=decimal), Y)
    assert np.allclose(read(tmp_path / "y.csv", decimal=thousands), np.where(Y < 1000, Y, Y / 1000))


@pytest.mark.parametrize("separator", [",", " ", "\t"])
def test_points_are_decimal_where_numpy_reads_them(tmp_path, separator):
    values = np.where(Y > 1000, Y // 10 * 10 + 1, 0) / 1000  # such as 0, 5.011 and 2.211
    np.savetxt(tmp_path / "y.txt", values, "%g", separator)
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert np.array_equal(read(tmp_path / "y.txt"), values)
    assert len(caught) == (separator != ",")


@pytest.mark.parametrize("separator, end", [(" ", "\t"), (",", "")])
def test_numbers_of_three_digits_are_not_joined(tmp_path, separator, end):
    values = Y // 100 + 100
    rows = [separator.join(map(str, row)) + end for row in values]
    (tmp_path / "y.txt").write_text("\n".join(["80 kV; 5 mA", *rows]))
    assert np.array_equal(read(tmp_path / "y.txt"), values)


@pytest.mark.parametrize("position", [0, 1])
def test_a_failed_cell_in_the_first_row_does_not_make_it_a_header(tmp_path, position):
    rows = [line.split(",") for line in lines(",")]
    rows[0][position] = "#N/A"
    (tmp_path / "y.csv").write_text("\n".join(map(",".join, rows)))
    with pytest.raises((ValueError, UserWarning), match="1 of 240 rays|line 1.*'#N/A'"):
        read(tmp_path / "y.csv")


def test_a_blank_column_is_a_dead_cell(tmp_path):
    frame = pd.DataFrame(HEAD)
    frame[7] = np.nan
    frame.to_csv(tmp_path / "y.tsv", sep="\t", header=False, index=False)
    with pytest.warns(UserWarning, match="12 of 240 rays"):
        assert np.allclose(read(tmp_path / "y.tsv")[:, 8:], HEAD[:, 8:])


GOLDEN = np.arange(12) * 111.246 % 180


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("name", ["angle", "Theta (deg)", "angle_rad"])
def test_a_header_names_the_column_of_angles(tmp_path, name, index):
    frame = pd.DataFrame(HEAD).add_prefix("cell ")
    frame.insert(0, name, np.radians(GOLDEN) if "rad" in name else GOLDEN)
    frame.to_csv(tmp_path / "y.csv", index=index)
    scan = ct.read_scan(tmp_path / "y.csv", axis=9.5)
    assert np.allclose(scan.sinogram, HEAD) and np.allclose(scan.angles, GOLDEN)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("column", [GOLDEN, GOLDEN.round(), np.radians(GOLDEN).round(2)])
def test_a_column_that_repeats_the_angles_is_no_cell(tmp_path, column, transposed):
    table = np.column_stack([column, HEAD])
    np.savetxt(tmp_path / "y.csv", table.T if transposed else table, delimiter=",")
    assert np.allclose(read(tmp_path / "y.csv", angles=GOLDEN), HEAD)


def test_the_numbers_of_cells_are_not_taken_for_angles(tmp_path):
    pd.DataFrame(HEAD.T, columns=ANGLES).to_csv(tmp_path / "y.csv", index_label="angle")
    with pytest.warns(UserWarning, match="labels"):
        assert np.allclose(read(tmp_path / "y.csv"), HEAD)
        with pytest.raises(ValueError, match="pass angles="):
            ct.read_scan(tmp_path / "y.csv")


def test_a_column_that_is_named_unlike_the_cells_is_left_out(tmp_path):
    frame = pd.DataFrame(HEAD).add_prefix("c").assign(current=GOLDEN)
    frame.to_csv(tmp_path / "y.csv", index=False)
    with pytest.warns(UserWarning, match="current.*left out"):
        assert np.allclose(read(tmp_path / "y.csv"), HEAD)


def spelled(value, places, decimal, thousands):
    return f"{value:,.{places}f}".translate({ord("."): decimal, ord(","): thousands})


@pytest.mark.parametrize("seed", range(4))
def test_any_table_in_any_dialect_reads_back_equal_or_is_refused(tmp_path, seed):
    rng = np.random.default_rng(seed)
    path = tmp_path / "y.csv"
    warnings.simplefilter("ignore", UserWarning)  # random numbers are no scan

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    refused = 0
    for _ in range(200):
        places = pick(0, 0, 1, 3, 3, 6)
        shape = rng.integers(5, 9, 2)
        values = rng.uniform(pick(-1, 0, 0.1), 1, shape) * pick(10, 1e3, 1e4, 1e5, 1e7)
        values = values.round(places)
        separator = pick(",", ";", "\t", "|", " ")
        decimal = pick(".", ",")
        other_mark = "," if decimal == "." else "."
        thousands = pick("", "", other_mark, "\xa0", "'")
        frame = pd.DataFrame(values).map(
            spelled, places=places, decimal=decimal, thousands=thousands
        )
        if pick(False, True):
            frame = frame.add_prefix("c")
        header = pick(False, True)
        if header and frame.columns[0] == "c0":
            frame["note"] = pick("", "ok", "beam low, 5 mA", "5 mA")
        index = header and separator != " " and pick(False, True)
        table = frame.to_csv(
            sep=separator, header=header, index=index, lineterminator=pick("\n", "\r\n")
        )
        title = pick("", "Noix n° 7, 2.5 mm; 80 kV\n\n", "# 1,5 2,5\n")
        path.write_bytes((title + table).encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252")))

        options = {"angles": np.linspace(0, 170, shape[0]), "axis": 2}
        assert np.array_equal(read(path, decimal=decimal, **options), values), table
        try:
            found = read(path, **options)
        except ValueError as error:
            assert "decimal=" in str(error), table
            refused += 1
            continue
        # Whole numbers with points between the thousands, which NumPy too reads as decimals.
        is_grouped_by_points = thousands == "." and places == 0 and separator != ";"
        assert is_grouped_by_points or np.array_equal(found, values), table
    assert refused < 50


@pytest.mark.parametrize("row", [",0,7,2,0", "0,7,2,0,"])
def test_a_dead_cell_at_the_edge_keeps_its_place(row, tmp_path):
    (tmp_path / "y.csv").write_text("\n".join(["c0,c1,c2,c3,c4", row, row, row]))
    with pytest.warns(UserWarning, match="3 of 15 rays"):
        scan = ct.read_scan(tmp_path / "y.csv", angles=[0, 60, 120], axis=2)
    assert scan.sinogram[0].argmax() == row.split(",").index("7")
