"""A pandas DataFrame, as the table that a file of it would hold."""

from typing import TYPE_CHECKING, Any

from ctrlplace.errors import InputError
from ctrlplace.readers.tables.dialect import trimmed
from ctrlplace.readers.tables.limits import need_room
from ctrlplace.readers.tables.records import cell_text
from ctrlplace.readers.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd


def frame_table(frame: "pd.DataFrame", where: str) -> Table:
    """The header and the rows. An index that says something stands in the first columns."""
    if frame.empty:
        raise InputError(f"{where} is empty.")
    need_room(80 * frame.size, where)
    header = [_label(name) for name in frame.columns]
    columns = [_texts(frame.iloc[:, place]) for place in range(frame.shape[1])]
    if _index_counts(frame):
        header = [_label(name) for name in frame.index.names] + header
        levels = range(frame.index.nlevels)
        columns = [_texts(frame.index.get_level_values(level)) for level in levels] + columns
        if frame.index.nlevels == 2 and not any(header[:2]):  # as `stack()` leaves them
            header[:2] = "source", "target"
            header[2:] = [""] if header[2:] == ["0"] else header[2:]
    elif header == list(map(str, range(len(header)))):  # pandas' stand-in for no header
        header = []
    rows = [trimmed(header), *(trimmed(list(row)) for row in zip(*columns, strict=True))]
    filled = [number for number, row in enumerate(rows) if row]
    if not filled:
        raise InputError(f"{where} is empty.")
    return Table(where, [rows[number] for number in filled], filled, "")


def _index_counts(frame: "pd.DataFrame") -> bool:
    """Whether the index names the rows, or only numbers them, perhaps sorted or filtered since."""
    index = frame.index
    if any(name is not None for name in index.names) or index.dtype.kind not in "iu":
        return True
    if not all(dtype.kind in "iuf" for dtype in frame.dtypes):
        return False
    labels = list(map(_label, frame.columns))
    if not all(label.isdecimal() for label in labels):
        return False
    # Numbers all over, as in a matrix. Two or three unnamed columns may be a list of links.
    if labels in (["0", "1"], ["0", "1", "2"]):
        return len(labels) == len(frame) and not frame.to_numpy().diagonal().any()
    return True


def _label(name: Any) -> str:
    if isinstance(name, tuple):
        return " ".join(filter(None, map(_label, name)))
    text = cell_text(name)
    return "" if text.startswith("Unnamed: ") else text


def _texts(values: "pd.Series[Any] | pd.Index[Any]") -> list[str]:
    return [
        "" if gap else cell_text(value)
        for value, gap in zip(values.tolist(), values.isna().tolist(), strict=True)
    ]
