"""A long file is typed from its first rows, which its later ones may contradict."""

import pyarrow as pa
import pyarrow.csv
import pytest

from experiments.formats.rows import parse_rows


@pytest.mark.parametrize(
    "last", [b"1,0,,0.5,a", b"1,0.25,2.5,1,7", b"1,n/a,,0.5,a", b"9007199254740993,0,,0.5,a"]
)
def test_a_long_file_is_read_as_if_every_row_had_been_seen_first(last):
    body, names = b"12345678901,0,,0.5,ore\n" * 60_000 + last, list("abcde")
    whole = pyarrow.csv.read_csv(
        pa.BufferReader(body),
        pyarrow.csv.ReadOptions(column_names=names),
        convert_options=pyarrow.csv.ConvertOptions(null_values=[""]),
    )
    found = parse_rows(body, names, ",", ".", quoted=False)
    assert repr(found.slice(59_999).to_pylist()) == repr(whole.slice(59_999).to_pylist())
