"""Finds the columns of a text table, however it was saved, and reads them as checked numbers."""

from __future__ import annotations

import csv
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from lcplan_ros.support.errors import InputError, Warn
from lcplan_ros.support.files import naming, one_line, open_text

SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat")
_BLANKS = r"\s+"
_SEPARATORS = (",", ";", "\t", "|", _BLANKS)
_FILLER = ",;|\t \r"  # all that a spreadsheet's empty row holds
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[\d.,]+([eE][-+]?\d+)?|NA|")
_HEAD = 2**16  # characters in which the header and the decimal mark are looked for
_TITLE_LINES = 50  # above the header, at most
_CHUNK = 50_000  # lines that are parsed at once
_NO_VALUE = ("", "na", "n/a", "#n/a", "nan", "null", "none", "\x1a")
_GROUPED = {  # by decimal mark: a number with separators between its thousands
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?"),
}
_PLAIN = {mark: re.compile(rf"[-+]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][-+]?\d+)?") for mark in _GROUPED}


class Column(NamedTuple):
    name: str
    least: float = -1e8
    most: float = 1e8
    whole: bool = False
    text: bool = False
    optional: bool = False  # the table may lack it
    sparse: bool = False  # a row may lack its value
    also: tuple[str, ...] = ()  # other names that it goes by


@dataclass(frozen=True)
class Table:
    path: Path
    separator: str
    skipped: int  # lines before the first row
    width: int  # cells in a row
    places: dict[Column, int]
    decimal: str


def find(path: Path, columns: Sequence[Column], unnamed: Sequence[Sequence[str]] = ()) -> Table | None:
    """Return the table in a file, or None if it holds something else.

    `unnamed` lists the orders of columns in which such tables come without a header.
    """
    needed = [column for column in columns if not column.optional]
    known = {column: set(map(key_of, (column.name, *column.also))) for column in columns}
    with open_text(path) as file:
        lines = (file.read(_HEAD) + file.readline(_HEAD)).split("\n")
        for skipped, separator, names in _headers(lines, unnamed):
            keys = [key_of(name) for name in names]
            found = {column: [i for i, key in enumerate(keys) if key in own] for column, own in known.items()}
            places = {column: own[0] for column, own in found.items() if own}
            missing = [column.name for column in needed if column not in places]
            if not places or len(missing) > len(needed) // 4:
                continue
            if missing:
                raise InputError(f"line {skipped}: the header lacks {' and '.join(missing)}")
            if twice := [column.name for column in places if len(found[column]) > 1]:
                raise InputError(f"line {skipped}: the header has {twice[0]} twice")
            rows = [_cells(line, separator) for line in lines[skipped:]]
            numeric = [place for column, place in places.items() if not column.text]
            decimal = _decimal_mark([row[place] for row in rows for place in numeric if place < len(row)])
            return Table(path, separator, skipped, len(names), places, decimal)
    return None


def _headers(lines: list[str], unnamed: Sequence[Sequence[str]]) -> Iterator[tuple[int, str, Sequence[str]]]:
    """Yield each way to read the first lines: those to skip, the separator and the columns' names."""
    above = ""  # the last line that is not empty
    for number, line in enumerate(lines[: _TITLE_LINES + 1]):
        if not line.strip(_FILLER):
            continue
        for separator in _SEPARATORS:
            cells = _cells(line.rstrip(_FILLER), separator)
            if all(_NUMBER.fullmatch(cell.strip()) for cell in cells) and len(cells) > 1:
                # A line above that has as many cells is no title: it is a header, with other names.
                if not above or _is_title(above, separator, len(cells)):
                    yield from ((number, separator, names) for names in unnamed if len(names) == len(cells))
                return
        ways = [(number + 1, separator, _cells(line, separator)) for separator in _SEPARATORS]
        yield max(ways, key=lambda way: len(way[2]) if way[1] != _BLANKS else 1.5)
        above = line


def _is_title(line: str, separator: str, width: int) -> bool:
    return len(_cells(line.rstrip(_FILLER), separator)) != width


def _cells(line: str, separator: str) -> list[str]:
    if separator == _BLANKS:
        return [cell.strip('"') for cell in line.split()]
    return next(csv.reader([line.replace("\0", "")], delimiter=separator, skipinitialspace=True), [])


def key_of(name: str) -> str:
    """Return a name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name)).casefold()


def _decimal_mark(cells: list[str]) -> str:
    """Return the mark with which more of the cells are numbers."""
    point, comma = (np.array([_value(cell, mark) for cell in cells]) for mark in ".,")
    lead = np.isfinite(point).sum() - np.isfinite(comma).sum()
    doubtful = [cell for cell, a, b in zip(cells, point, comma, strict=True) if "," in cell and a != b]
    if lead == 0 and doubtful and np.isfinite(_value(doubtful[0], ".")):
        raise InputError(
            f"the comma in {doubtful[0]!r} may mark decimals or thousands; save it without commas"
        )
    return "," if lead < 0 else "."


def _value(cell: str, decimal: str) -> float:
    """Return a cell's number: NaN if it is empty, and infinity if it holds something else."""
    text = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-").strip()
    if grouped := _GROUPED[decimal].fullmatch(text):
        text = text.replace(grouped[1][0], "")
    if _PLAIN[decimal].fullmatch(text):
        return float(text.replace(",", "."))
    return np.nan if text.casefold() in _NO_VALUE else np.inf


def read(table: Table, warn: Warn) -> pd.DataFrame:
    """Return the table's columns under their proper names, indexed by line. Text comes as categories."""
    with naming(table.path):
        chunks = _chunks(table)
        if not any(len(chunk) for chunk in chunks):
            raise InputError("has no rows below its header")
        lines = np.concatenate([chunk.index for chunk in chunks])
        joined = {column.name: _joined(chunks, column) for column in table.places}
        rows = pd.DataFrame(joined, lines, copy=False)
        empty = rows[[column.name for column in table.places if not column.sparse]].isna()
        lacking = empty.any(axis=1)
        if not lacking.any():
            return rows
        line = lacking.idxmax()
        cause = f"line {line}: {empty.loc[line].idxmax()} has no value"
        if lacking.all():
            raise InputError(f"{cause}, and no other row is whole either")
    warn(f"{table.path}: {cause}; such rows are left out, {lacking.sum():,} in all")
    return rows[~lacking]


def _joined(chunks: list[pd.DataFrame], column: Column) -> np.ndarray | pd.Categorical:
    """Take a column out of the chunks, so that the table is never in memory twice."""
    parts = [chunk.pop(column.name) for chunk in chunks]
    return pd.api.types.union_categoricals(parts) if column.text else np.concatenate(parts)


def _chunks(table: Table) -> list[pd.DataFrame]:
    """Parse the rows, with one more column for any cell that should not be there."""
    with open_text(table.path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.ParserWarning)  # of surplus cells
        for _ in range(table.skipped):
            file.readline()
        try:
            reader = pd.read_csv(
                file,
                sep=table.separator,
                names=range(table.width + 1),
                index_col=False,
                dtype={place: str for column, place in table.places.items() if column.text},
                decimal=table.decimal,
                skipinitialspace=table.separator != "\t",
                skip_blank_lines=False,
                low_memory=False,
                chunksize=_CHUNK,
            )
            return [_checked(chunk.set_axis(chunk.index + table.skipped + 1), table) for chunk in reader]
        except pd.errors.ParserError as error:
            if surplus := re.search(r"fields in line (\d+)", str(error)):
                raise _ragged(table, table.skipped + int(surplus[1]), "more") from error
            if unclosed := re.search(r"inside string starting at row (\d+)", str(error)):
                raise InputError(
                    f"line {table.skipped + int(unclosed[1]) + 1}: a quote is not closed"
                ) from error
            raise InputError(f"cannot be read as a table: {one_line(error)}") from error


def _ragged(table: Table, line: int, how: str) -> InputError:
    return InputError(f"line {line}: has {how} cells than the table's {table.width} columns")


def _checked(chunk: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Return the wanted columns of the lines that are not blank."""
    if (surplus := chunk[table.width].notna()).any():
        raise _ragged(table, surplus.idxmax(), "more")
    # Between blanks, a missing cell leaves no trace but moves all that follow it.
    if table.separator == _BLANKS and (short := chunk[1].notna() & chunk[table.width - 1].isna()).any():
        raise _ragged(table, short.idxmax(), "fewer")
    found = {
        column.name: _texts(chunk[place]) if column.text else _numbers(chunk[place], column, table.decimal)
        for column, place in table.places.items()
    }
    return pd.DataFrame(found).dropna(how="all")


def _texts(cells: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(cells)
    names = np.array([*(text.strip() or None for text in distinct), None], object)
    return pd.Series(names[codes], cells.index).astype(
        pd.CategoricalDtype(pd.Index(sorted(set(names) - {None}), object))
    )


def _numbers(cells: pd.Series, column: Column, decimal: str) -> pd.Series:
    if cells.dtype.kind in "iuf":
        values = cells.to_numpy(float, copy=True)
    else:
        codes, distinct = pd.factorize(cells)
        values = np.array([*(_value(str(cell), decimal) for cell in distinct.tolist()), np.nan])[codes]
    wrong = (values < column.least) | (values > column.most) | (column.whole & (np.floor(values) < values))
    if wrong.any():
        first = int(wrong.argmax())
        wanted = f"a {'whole ' * column.whole}number"
        wanted += f" from {column.least:g} to {column.most:g}" if np.isfinite(values[first]) else ""
        cell = str(cells.iloc[first])[:40]
        raise InputError(f"line {cells.index[first]}: {column.name} must be {wanted}, not {cell!r}")
    return pd.Series(values, cells.index)
