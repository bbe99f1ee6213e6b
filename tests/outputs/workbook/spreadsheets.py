"""Changing workbooks as a user would, and having LibreOffice recalculate them."""

import io
import shutil
import subprocess

import openpyxl

SOFFICE = shutil.which("soffice") or shutil.which("libreoffice")


def opened(content, values=True):
    return openpyxl.load_workbook(io.BytesIO(content), data_only=values)


def with_inputs(content, inputs):
    """openpyxl saves no formula's value, so whatever is read back has been computed afresh."""
    book = opened(content, values=False)
    cells = {row[0].value: row[1] for row in book["inputs"].iter_rows(max_col=2)}
    for key, value in inputs.items():
        cells[key].value = value
    return book


def recalculated(books, folder):
    """In one run of LibreOffice, which takes seconds to start."""
    paths = {name: folder / f"{index}.xlsx" for index, name in enumerate(books)}
    for name, book in books.items():
        book.save(paths[name])
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [SOFFICE, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "out"]
    subprocess.run([*command, *paths.values()], check=True, capture_output=True, timeout=600)
    return {name: opened((folder / "out" / path.name).read_bytes()) for name, path in paths.items()}


def status(book):
    return book["model"]["A2"].value.split()[0].rstrip(":")


def results(book):
    """The model's own figures, by roval's names."""
    rows = book["model"].iter_rows(min_row=4, max_col=6, values_only=True)
    return {row[0]: row[2] for row in rows if row[2] is not None and row[3] is not None}


def row(book, sheet, label):
    return next(cells[3:] for cells in book[sheet].iter_rows() if cells[0].value == label)


def moved_inputs(content, *wanted):
    """Another value for each typed input of these effects, but for shares that must add up."""
    rows = opened(content, values=False)["inputs"].iter_rows(min_row=2, max_col=3, values_only=True)
    return {
        key: value * (0.9 + 0.01 * (index % 7)) if value else 0.01
        for index, (key, value, effect) in enumerate(rows)
        if effect in wanted
        and not isinstance(value, str)
        and not any(part in key for part in (".spending.", ".probabilities.", ".schedule.", ".likeliest"))
    }


def stale_cells(stored, computed):
    """Where the values that roval stored are not those that LibreOffice computes."""
    found = []
    for sheet in stored:
        for cells in sheet.iter_rows():
            size = max((abs(x.value) for x in cells if isinstance(x.value, int | float)), default=0)
            for cell in cells:
                was, now = cell.value, computed[sheet.title][cell.coordinate].value
                if isinstance(was, int | float) and isinstance(now, int | float):
                    is_same = abs(was - now) <= 1e-9 * max(size, 1)
                else:
                    is_same = (was or None) == (now or None) or str(was)[0] == str(now)[0] == "#"
                found += [] if is_same else [(sheet.title, cell.coordinate, cells[0].value, was, now)]
    return found
