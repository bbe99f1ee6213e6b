"""The size and the error cells of the sheets in an Excel 97 file."""

import io

from roval.reading.limits import check_size


def failed_cells(data: bytes, file: str) -> dict[str, list[tuple[int, int]]]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    )
    failed, cells = {}, 0
    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        # Calamine loads every sheet of this format at once.
        cells += sheet.nrows * sheet.ncols
        check_size(file, rows=sheet.nrows, columns=sheet.ncols, cells=cells)
        failed[sheet.name] = [
            (row + 1, column)
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row), start=1)
            if kind == xlrd.XL_CELL_ERROR
        ]
        book.unload_sheet(index)
    return failed
