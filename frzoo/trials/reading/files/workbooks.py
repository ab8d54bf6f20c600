"""Spreadsheets to rows of cells."""

import io
import re
import zipfile
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from frzoo.errors import InputError, unknown
from frzoo.runtime.files import ARCHIVE_ERRORS
from frzoo.trials.limits import MOST_CELLS, check_bytes
from frzoo.trials.reading.files.cells import Grid, filled, tidy

ALL_SHEETS = "all"
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_XLSX_CELL = re.compile(rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)><(?!/)')
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^>]*)?/?>")
_ODS_REPEAT = re.compile(rb'number-(?:rows|columns)-repeated="(\d+)"')


def is_workbook(data: bytes) -> bool:
    """Tell a workbook by its content, since extensions often lie."""
    return data.startswith((_ZIP, _OLE))


def _xlsx_extent(xml: bytes) -> tuple[int, int]:
    cells = _XLSX_CELL.findall(xml)
    letters = max(
        (letters for letters, _ in cells), key=lambda name: (len(name), name), default=b""
    )
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    return max((int(row) for _, row in cells), default=0), columns


def _ods_extent(xml: bytes) -> tuple[int, int]:
    row = column = rows = columns = 0
    for tag, attributes in _ODS_TAG.findall(xml):
        repeat = int(found[1]) if (found := _ODS_REPEAT.search(attributes)) else 1
        if tag == b"table":
            row = 0
        elif tag == b"table-row":
            row, column = row + repeat, 0
        else:
            column += repeat
            if b"value-type=" in attributes:
                rows, columns = max(rows, row), max(columns, column)
    return rows, columns


def _check_archive(data: bytes) -> None:
    """Refuse what would exhaust memory: the parser fills in every cell up to the furthest."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), unpacked=True)
        for member in archive.infolist():
            # Reading stops at the declared size, and fails if that size was untrue.
            with archive.open(member) as stream:
                content = stream.read(member.file_size + 1)
            extent = _ods_extent if member.filename == "content.xml" else _xlsx_extent
            rows, columns = extent(content) if member.filename.endswith(".xml") else (0, 0)
            if rows * columns > MOST_CELLS:
                raise InputError(
                    f"A sheet reaches to row {rows:,} and column {columns:,}, beyond the limit of "
                    f"{MOST_CELLS:,} cells. Delete stray cells far from the table, or save it as "
                    "CSV."
                )


def _grid(book: Any, name: str) -> Grid:
    sheet = book.get_sheet_by_name(name)
    cells = sheet.to_python(skip_empty_area=False)
    # A density or a label merged down over several trials holds for each of them.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in cells[top + 1 : bottom + 1]:
            if left < len(row) and any(cell != "" for cell in row):
                row[left] = cells[top][left]
    grid = Grid([], [], name=name)
    for line, raw in enumerate(cells, start=1):
        if raw.count("") == len(raw):
            continue
        row = [tidy(cell) for cell in raw]
        if filled(row):
            grid.append(line, row)
    return grid


def _choose(book: Any, sheet: str | int | None) -> list[Grid]:
    names = book.sheet_names
    if isinstance(sheet, int) and not isinstance(sheet, bool) and 0 <= sheet < len(names):
        return [_grid(book, names[sheet])]
    if sheet is not None and (sheet != ALL_SHEETS or ALL_SHEETS in map(str.casefold, names)):
        alike = [name for name in names if name.strip().casefold() == str(sheet).strip().casefold()]
        if not alike:
            raise unknown("sheet", sheet, names)
        return [_grid(book, str(sheet) if sheet in names else alike[0])]
    return [
        _grid(book, item.name)
        for item in book.sheets_metadata
        if item.typ == SheetTypeEnum.WorkSheet and item.visible == SheetVisibleEnum.Visible
    ]


def read_workbook(data: bytes, sheet: str | int | None) -> list[Grid]:
    """Return the sheet asked for, or else all that are visible."""
    try:
        if data.startswith(_ZIP):
            _check_archive(data)
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            return _choose(book, sheet)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # The parser is in Rust, and its panics are not Exceptions.
        expected = (CalamineError, *ARCHIVE_ERRORS)
        if not isinstance(error, expected) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"The file could not be opened as a workbook ({error}). It may be damaged, protected "
            "by a password, or another kind of archive. Save it again as xlsx or CSV."
        ) from error
