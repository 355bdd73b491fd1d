"""Tables as CSV and Parquet files.

Arrow arrays are made from buffers, because `pyarrow.array` imports pandas, which is slower than the writing.
"""

import contextlib
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from detranspfe.errors import Finding, InputError
from detranspfe.experiment.store.tables import SECONDS_COLUMNS, TEXT_COLUMNS, WHOLE_COLUMNS, Table, Text
from detranspfe.formats.text.csv_text import protect, restore
from detranspfe.formats.text.files import naming

if TYPE_CHECKING:
    import pandas as pd

# Some spreadsheets also split at semicolons and tabs.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


class TableWriter(contextlib.AbstractContextManager):
    """Appends rows to one new file, in the format of its suffix. The file is on disk once it is closed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._append = self._append_csv if path.suffix == ".csv" else self._append_parquet
        self._file = path.open("wb")
        self._parquet: Any = None

    def append(self, table: Table) -> None:
        with naming(self._path):
            self._append(table)

    def __exit__(self, *_: object) -> None:
        with naming(self._path), self._file:
            if self._parquet:
                self._parquet.close()
            self._file.flush()
            os.fsync(self._file.fileno())

    def _append_csv(self, table: Table) -> None:
        if not self._file.tell():
            self._file.write(f"{','.join(table)}\n".encode())
        texts = {
            name: Text(tuple(map(protect, column.values)), column.codes)
            for name, column in table.items()
            if isinstance(column, Text)
        }
        # Arrow quotes all text or none, and shell tools do better with none.
        quoted = any(_NEEDS_QUOTES.search("".join(column.values)) for column in texts.values())
        options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="needed" if quoted else "none")
        pyarrow.csv.write_csv(_arrow_table(table | texts), self._file, options)

    def _append_parquet(self, table: Table) -> None:
        from pyarrow.parquet import ParquetWriter

        rows = _arrow_table(table)
        # Without Arrow's own schema, ids read back as plain text rather than as categories.
        self._parquet = self._parquet or ParquetWriter(self._file, rows.schema, store_schema=False)
        self._parquet.write_table(rows)


def read_table(path: Path) -> "pd.DataFrame":
    """The same DataFrame from either format, with ids and numbers exactly as they were written."""
    from pyarrow.parquet import ParquetFile

    try:
        with path.open("rb") as file:
            rows = _read_csv(file) if path.suffix == ".csv" else ParquetFile(file).read()
    except (pa.ArrowException, ValueError, OSError) as error:
        message = f"cannot be read ({error}); `detranspfe collect` rebuilds it"
        raise InputError(Finding(message, str(path))) from error
    table = rows.to_pandas()
    whole = [name for name in SECONDS_COLUMNS if name in table and (table[name] % 1 == 0).all()]
    return table.astype(dict.fromkeys(whole, np.int64))


def _read_csv(file: Any) -> pa.Table:
    names = file.readline().decode("utf-8-sig").strip().split(",")
    file.seek(0)
    known = {"converged": pa.bool_()} | dict.fromkeys(TEXT_COLUMNS, pa.string())
    known |= dict.fromkeys(WHOLE_COLUMNS, pa.int64())
    rows = pyarrow.csv.read_csv(
        file,
        # Each block must hold a whole row, and the links of one path can be long.
        read_options=pyarrow.csv.ReadOptions(block_size=1 << 24, use_threads=False),
        parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
        convert_options=pyarrow.csv.ConvertOptions(
            column_types={name: known.get(name, pa.float64()) for name in names}
        ),
    )
    for place, name in enumerate(rows.column_names):
        if name in TEXT_COLUMNS:
            distinct = rows[name].combine_chunks().dictionary_encode()
            restored = pa.array(map(restore, distinct.dictionary.to_pylist()), pa.string())
            rows = rows.set_column(place, name, restored.take(distinct.indices))
    return rows


def _arrow_table(table: Table) -> pa.Table:
    arrays = [_text(column) if isinstance(column, Text) else _numbers(column) for column in table.values()]
    return pa.Table.from_arrays(arrays, names=list(table))


def _text(column: Text) -> pa.Array:
    encoded = [value.encode() for value in column.values]
    ends = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    values = pa.StringArray.from_buffers(len(encoded), pa.py_buffer(ends), pa.py_buffer(b"".join(encoded)))
    return pa.DictionaryArray.from_arrays(_numbers(column.codes), values)


def _numbers(column: NDArray[Any]) -> pa.Array:
    """NaN, a value that does not apply, becomes an empty cell."""
    if column.dtype == bool:
        return pa.Array.from_buffers(pa.bool_(), len(column), [None, _bits(column)])
    values = np.ascontiguousarray(column, np.float64 if column.dtype.kind == "f" else np.int64)
    buffers = [_bits(~np.isnan(values)), pa.py_buffer(values)]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def _bits(flags: NDArray[np.bool_]) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))
