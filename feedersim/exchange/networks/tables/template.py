"""Tables to fill in. Their rows are a small feeder that imports as it is."""

import io
from os import PathLike
from pathlib import Path
from typing import Any

from feedersim.files.confinement import check_inside
from feedersim.files.errors import input_error
from feedersim.files.writing import write_csv, write_file

_ROWS: dict[str, tuple[str, list[tuple[Any, ...]]]] = {
    "sources": ("name bus kv sk_mva", [("Grid", "HV", 110, 3000)]),
    "transformers": (
        "name hv lv mva hv_kv lv_kv uk_percent ur_percent vector_group neutral",
        [("T1", "HV", "Busbar", 31.5, 110, 21, 14, 0.5, "Dyn5", 80)],
    ),
    "lines": (
        "name from to km conductor open",
        [
            ("Town", "Busbar", "Market", 2.5, "NA2XS2Y 150", None),
            ("Valley", "Market", "Mill", 6, "AlFe 70/12", None),
            ("Hill", "Mill", "Farm", 4.5, "AlFe 35/6", None),
            ("East", "Busbar", "Quarry", 7, "AlFe 70/12", None),
            ("Link", "Quarry", "Mill", 3, "AlFe 70/12", "yes"),
        ],
    ),
    "loads": (
        "bus kw kvar customers",
        [
            ("Market", 1200, 350, 600),
            ("Mill", 400, 120, 150),
            ("Farm", 90, 25, 30),
            ("Quarry", 700, 300, 5),
        ],
    ),
    "settings": (
        "device line kind at stage function pickup_a delay_s dead_times_s",
        [
            ("F1", "Town", "relay", "Busbar", "phase", "overcurrent", 300, 0.5, None),
            ("F1", "Town", "relay", "Busbar", "earth", "earth_fault", 40, 0.5, None),
            ("F2", "East", "relay", "Busbar", "phase", "overcurrent", 250, 0.2, None),
            ("F2", "East", "relay", "Busbar", "earth", "earth_fault", 40, 0.2, None),
            ("R1", "Valley", "recloser", "Market", "phase", "overcurrent", 150, 0.2, "0.3 30"),
            ("R1", "Valley", "recloser", "Market", "earth", "earth_fault", 25, 0.2, None),
        ],
    ),
}


# The columns that the example leaves empty.
_OPTIONAL = {
    "sources": "sk_min_mva r_to_x neutral",
    "lines": "r_ohm_per_km x_ohm_per_km r0_ohm_per_km x0_ohm_per_km c_nf_per_km c0_nf_per_km "
    "rating_a cable r_ohm x_ohm parallel phases",
    "loads": "name phases",
    "settings": "curve tms direction counts",
}


def _rows(table: str) -> list[dict[str, Any]]:
    titles, rows = _ROWS[table]
    keys = dict.fromkeys([*titles.split(), *_OPTIONAL.get(table, "").split()])
    return [keys | dict(zip(titles.split(), row, strict=True)) for row in rows]


def save_template(path: str | PathLike[str]) -> list[Path]:
    """Write example tables that can be filled in and given to `import_network`.

    Args:
        path: A workbook to write, if it ends in .xlsx. Otherwise a folder, which gets a CSV file
            for each table.

    Returns:
        The paths of the files written.

    Raises:
        InputError: One of the files exists already, or cannot be written.
    """
    path = Path(path)
    workbook = path.suffix.lower() == ".xlsx"
    paths = [path] if workbook else [path / f"{table}.csv" for table in _ROWS]
    for each in paths:
        check_inside(each)
    if taken := [each for each in paths if each.exists()]:
        raise input_error(taken[0], "this exists and may hold your data; choose another name")
    if workbook:
        write_file(path, _workbook())
    else:
        for table, each in zip(_ROWS, paths, strict=True):
            write_csv(each, _rows(table))
    return paths


def _workbook() -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.worksheets[0])
    for table in _ROWS:
        sheet, rows = book.create_sheet(table), _rows(table)
        for row in [list(rows[0]), *(list(row.values()) for row in rows)]:
            sheet.append(row)
        for cell in sheet[1]:
            cell.font = Font(bold=True)
            sheet.column_dimensions[cell.column_letter].width = 16
        sheet.freeze_panes = "A2"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
