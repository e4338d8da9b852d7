import openpyxl
import pytest

from jaxdd import read_catalog


@pytest.fixture
def read(tmp_path):
    """Save text, bytes, or a dict of worksheets' rows, and read it as a catalog.

    The first worksheet can have `formats` by range of cells, and `merged` ranges.
    """

    def save_and_read(content, formats=(), merged=(), **options):
        path = tmp_path / "parts.csv"
        if isinstance(content, dict):
            path, book = path.with_suffix(".xlsx"), openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            for span, code in dict(formats).items():
                for cell in (cell for row in book.worksheets[0][span] for cell in row):
                    cell.number_format = code
            for span in merged:
                book.worksheets[0].merge_cells(span)
            book.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_catalog(path, **options)

    return save_and_read
