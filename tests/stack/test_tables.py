import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cope_geo as cg
from cope_geo.base.notes import Notes
from cope_geo.models.design_terms import read_terms
from cope_geo.stack.tables.table import parse_table
from support.fields import SITE, YEARS, dataset, save

DOSE = [0.5, 1.25, -2.0, 1500.0]
PLAIN = "one,dosé\n1,0.5\n1,1.25\n1,-2\n1,1500\n"
SEMICOLONS = "one;dosé\r\n1;0,5\r\n1;1,25\r\n1;-2\r\n1;1.500,00\r\n"


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.encode(),
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace("\n", "\r").encode(),
        PLAIN.replace(",", " ").encode(),
        SEMICOLONS.encode("cp1252"),
        ("sep=;\r\n" + SEMICOLONS).encode(),
        ("Design of 2024;\r\n;\r\n" + SEMICOLONS + ";\r\n;\r\nSource: ours;\r\n").encode(),
        'one,dosé,\n1,"0,5",\n\n1,"1,25",\n1,\u22122,\n1, 1500 ,\n'.encode(),
        ',one,dosé\n0,TRUE,0.5\n1,TRUE,1.25\n2,TRUE,-2\n3,TRUE,"1,500.0"\n'.encode(),
    ],
)
def test_a_table_is_read_however_it_was_saved(data):
    table = parse_table(data, "t.csv")
    assert {name: table.numbers(name) for name in table.columns} == {
        "one": [1, 1, 1, 1],
        "dosé": DOSE,
    }


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b'a,b\n1,"1,234"\n1,"2,345"\n', "line 2, column 'b'"),
        (b"a,b\n1,2\n1,\n", "line 3, column 'b': the cell is empty"),
        (b"a,b\n1,2\n1,2,3\n", "not a table"),
        (b"PK\x03\x04", "workbook"),
        (b"", "not a table"),
    ],
)
def test_a_doubtful_table_is_refused_by_line_and_column(data, words):
    with pytest.raises(cg.CopeError, match=words):
        parse_table(data, "t.csv").numbers("b")


CELLS = st.lists(
    st.sampled_from([*'ab,,;\t\n\n\r" 12.-e#', "1e999", "sep=", "\0", "é", "٣"]), max_size=30
).map("".join)


@given(
    st.binary(max_size=40) | st.builds(str.encode, CELLS, st.sampled_from(["utf-8", "utf-16"])),
    CELLS,
)
def test_any_table_and_contrast_give_numbers_or_a_cope_error(data, contrast):
    with contextlib.suppress(cg.CopeError):
        table = parse_table(data, "t.csv")
        assert np.isfinite(
            read_terms(
                cg.Linear(table, next(iter(table.columns))), len(table.lines), Notes()
            ).matrix
        ).all()
    with contextlib.suppress(cg.CopeError):
        assert read_terms(cg.Linear({"a": [1], "b": [2]}, contrast), 1, Notes()).contrast.any()


@pytest.mark.parametrize(
    ("text", "vector"),
    [
        ("a-b", [0, 0, 1, 0]),
        ("a - b", [1, -1, 0, 0]),
        ("0.5*a + b/2", [0.5, 0.5, 0, 0]),
        ("-2 'El Niño'", [0, 0, 0, -2]),
        ("0, 1, 0, -1", [0, 1, 0, -1]),
    ],
)
def test_contrasts_are_columns_sums_or_numbers(text, vector):
    design = dict.fromkeys(["a", "b", "a-b", "El Niño"], (1,))
    assert read_terms(cg.Linear(design, text), 1, Notes()).contrast.tolist() == vector


def test_both_front_ends_read_a_spreadsheets_design(front, tmp_path):
    rows = "".join(f"y{year};1;{int(year >= 2007)},0;{1 + year % 2}\r\n" for year in YEARS)
    (tmp_path / "design.csv").write_text("Modèle\r\nlabel;one;late;w\r\n" + rows, encoding="utf-16")
    path = save(dataset(), tmp_path / "a.nc")
    SITE.assert_found_in(
        front.run(
            "linear",
            path,
            design=tmp_path / "design.csv",
            contrast="late",
            weights="w",
            threshold=2,
        )
    )


def test_an_empty_column_of_a_design_is_left_out_with_a_warning():
    table = parse_table(b"one,dose,checked\n" + b"1,,yes\n" * 6, "t.csv")
    values = np.random.default_rng(0).normal(size=(6, 2, 2))
    result = cg.cope_sets(values, cg.Linear(table, "one"), 0)
    assert np.allclose(result.estimate, values.mean(axis=0))
    assert any("'dose' of the design is empty" in text for text in result.warnings)
