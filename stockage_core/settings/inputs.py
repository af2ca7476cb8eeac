"""`[input.TABLE]`: how to read a table where detection cannot tell."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from stockage_core.settings.section import Section


def _text(value: Any) -> Any:
    """Plants, sheets and headings are often named by a number, which TOML does not hand over as text."""
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError("it should be an encoding such as utf-8, cp1252 or cp1251") from None
    return name


def _strftime(pattern: str) -> str:
    if "%" not in pattern:
        raise ValueError("it should be a pattern such as %d/%m/%y or %m/%d/%y")
    return pattern


def _one_character(separator: str) -> str:
    separator = "\t" if separator.lower() in ("tab", "\\t") else separator
    if len(separator) != 1 or not separator.isascii() or separator.isalnum() or separator in '"\r\n':
        raise ValueError('it should be one punctuation mark, or "tab"')
    return separator


Text = Annotated[str, BeforeValidator(_text)]


class TableInput(Section):
    path: Text | None = None
    sheet: Text | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    separator: Annotated[str, AfterValidator(_one_character)] | None = None
    date_format: Annotated[str, AfterValidator(_strftime)] | None = None
    decimal: Literal[".", ","] | None = None
    site: Text | None = None
    columns: dict[str, Text] = Field(default_factory=dict)


class IssuesInput(TableInput):
    sign: Literal["positive", "negative"] | None = None
    period: Literal["day", "week", "month", "quarter", "year"] | None = None
    types: dict[str, Literal["issue", "return", "ignore"]] = Field(default_factory=dict)


class Inputs(Section):
    issues: IssuesInput = IssuesInput()
    items: TableInput = TableInput()
    stock: TableInput = TableInput()
    receipts: TableInput = TableInput()
    sites: TableInput = TableInput()
    programs: TableInput = TableInput()
    acknowledged: TableInput = TableInput()
    decisions: TableInput = TableInput()
    planned: TableInput = TableInput()
