"""`[input.TABLE]`: how to read a table where detection cannot tell."""

from stockage_core.settings.section import Section


class TableInput(Section):
    path: str | None = None
    date_format: str | None = None
    columns: dict[str, str] = {}  # noqa: RUF012


class Inputs(Section):
    issues: TableInput = TableInput()
    items: TableInput = TableInput()
    stock: TableInput = TableInput()
    receipts: TableInput = TableInput()
    sites: TableInput = TableInput()
    programs: TableInput = TableInput()
    acknowledged: TableInput = TableInput()
