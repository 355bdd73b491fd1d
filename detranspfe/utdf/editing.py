"""Changes cells of a file, and keeps every other byte: encoding, line ends, quotes and padding."""

import codecs
import re

from detranspfe.formats.text.decoding import marked_encoding
from detranspfe.utdf.reading.records import Records
from detranspfe.utdf.reading.sections import UtdfFile

_LINE_END = re.compile(r"(\r\n|\r|\n)")


class Editor:
    def __init__(self, file: UtdfFile) -> None:
        self._dialect = file.dialect
        self._encoding = _lossless_encoding(file.data)
        # Lines stand at the even places, and their ends between them.
        self._parts = _LINE_END.split(file.data.decode(self._encoding, "surrogatepass"))
        delimiter = re.escape(file.dialect.delimiter)
        self._cell = re.compile(rf'(?:^|{delimiter})( *"(?:[^"]|"")*"[^{delimiter}]*|[^{delimiter}]*)')

    def set(self, records: Records, record: str, column: str, value: float) -> None:
        """A record that the file does not have stays absent."""
        row, old = records.row(record), records.text(record, column)
        if row is None or self._dialect.number(old) == value:
            return
        mark, delimiter = self._dialect.decimal_mark, self._dialect.delimiter
        new = format(value, ".1f" if old.endswith(f"{mark}0") else "g").replace(".", mark)
        new = "*" * old.startswith("*") + new
        place, index = 2 * (row.line - 1), records.columns[column]
        cells = self._cell.findall(self._parts[place])
        cells += [""] * (index + 1 - len(cells))
        is_quoted = cells[index].lstrip().startswith('"') or delimiter in new
        cells[index] = f'"{new}"' if is_quoted else new
        self._parts[place] = delimiter.join(cells)

    def data(self) -> bytes:
        return "".join(self._parts).encode(self._encoding, "surrogatepass")


def _lossless_encoding(data: bytes) -> str:
    """One in which digits and delimiters are themselves, and which gives the same bytes back."""
    encoding = marked_encoding(data)
    if encoding in ("utf-16", "utf-32"):
        return encoding + ("-le" if data.startswith(codecs.BOM_UTF16_LE) else "-be")
    return encoding if encoding and encoding != "utf-8" else "latin-1"
