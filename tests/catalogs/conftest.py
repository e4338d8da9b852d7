import openpyxl
import pytest

from jaxdd import read_catalog


@pytest.fixture
def read(tmp_path):
    """Save text, bytes, or a dict of worksheets' rows, and read it as a catalog."""

    def save_and_read(content, **options):
        path = tmp_path / "parts.csv"
        if isinstance(content, dict):
            path, book = path.with_suffix(".xlsx"), openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_catalog(path, **options)

    return save_and_read
