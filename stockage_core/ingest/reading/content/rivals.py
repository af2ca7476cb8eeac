"""Choose between two columns that could each be the item, the quantity or the date."""

from __future__ import annotations

from stockage_core.ingest.languages import words
from stockage_core.ingest.reading.content.columns import MOST, Columns, counts_rows
from stockage_core.ingest.reading.fields import TABLES
from stockage_core.ingest.reading.headers import spellings


def check_kinds(columns: Columns) -> None:
    """Pass over a column that does not hold what its heading promised, if the field is loose or another column does."""
    for _ in range(len(columns.layout.header)):  # the column that takes its place is judged in turn
        layout = columns.layout
        fields = (name for name in TABLES[layout.table] if name in layout.columns and layout.is_open(name))
        if (wrong := next((name for name in fields if _holds_another_kind(columns, name)), None)) is None:
            return
        columns.pass_over(layout.columns[wrong])


def _holds_another_kind(columns: Columns, name: str) -> bool:
    layout, sample = columns.layout, columns.sample
    field, place, rivals = TABLES[layout.table][name], layout.columns[name], layout.rivals.get(name, [])
    if field.loose and sample.fit(place, field.kind) < 0.5:
        return True
    if name == "unit_price" and "other_price" in layout.columns:
        rivals = [*rivals, layout.columns["other_price"]]
    may_be_empty = name == "quantity" and "quantity_in" in layout.columns
    needed = (field.required or name == "unit_price") and not may_be_empty
    return needed and any(sample.holds(at, field.kind) for at in rivals) and not sample.holds(place, field.kind)


def check_item(columns: Columns) -> None:
    layout, sample = columns.layout, columns.sample
    if "item" not in layout.columns or not layout.is_open("item") or layout.export:
        return
    place = layout.columns["item"]
    for rival in (at for at in layout.rivals["item"] if sample[at].count() >= MOST * sample[place].count() > 0):
        code = spellings(layout.header[rival])[1] in words("item").keys() - words("vague_item").keys()
        ours, theirs = columns.share_known(place, "item"), columns.share_known(rival, "item")
        if ours >= 0.5:
            break
        follows, leads = columns.determines(place, rival), columns.determines(rival, place)
        numbered = counts_rows(sample[place]) and not counts_rows(sample[rival]) and (code or follows < 1)
        # A name that several codes share would merge them.
        if (theirs >= 0.5 and not ours) or numbered or (code and follows < MOST and leads == 1):
            return columns.take("item", rival)
        if code and layout.says("item", "item") and max(follows, leads) < 0.7 and layout.table == "issues":
            return columns.ask(
                "item", [place, rival], f"{layout.title(rival)!r} could be the item too, and they differ"
            )
    if layout.table == "issues" and layout.says("item", "vague_item") and columns.share_known(place, "item") < 0.5:
        names = [layout.columns["description"]] if "description" in layout.columns else []
        unique = sample[place].count() >= 20 and sample[place].drop_nulls().is_unique().all() and not layout.periods
        finer = any(columns.determines(place, at) < MOST or columns.determines(at, place) < 0.6 for at in names)
        if unique or finer:
            columns.ask("item", [place, *names, *layout.rivals["item"]], "it may number documents rather than items")


def check_quantity(columns: Columns) -> None:
    layout, sample = columns.layout, columns.sample
    if layout.periods or layout.export or not layout.is_open("quantity") or "quantity" not in layout.columns:
        return
    place = layout.columns["quantity"]
    rivals = [at for at in layout.rivals["quantity"] if sample.holds(at, "count") and at not in layout.twins.values()]
    outward = [at for at in rivals if spellings(layout.header[at])[1] in words("out")]
    if layout.says("quantity", "issued out*quantity out"):
        rivals = [
            at
            for at in rivals
            if layout.says("quantity", "issued") and spellings(layout.header[at])[1] in words("issued")
        ]
    elif outward and "quantity_in" in layout.columns:
        return columns.take("quantity", outward[0])
    if rivals := [at for at in rivals if (sample.numbers(at).abs() != sample.numbers(place).abs()).any()]:
        columns.ask(
            "quantity", [place, *rivals], f"{layout.title(rivals[0])!r} could be the quantity too, and they differ"
        )


def check_date(columns: Columns) -> None:
    layout, sample = columns.layout, columns.sample
    if layout.export or not layout.is_open("date") or "date" not in layout.columns:
        return
    place = layout.columns["date"]
    for rival in layout.rivals["date"]:
        if spellings(layout.header[rival])[1] in words("date") and sample.holds(rival, "date"):
            if not layout.says("date", "date"):  # an "actual date" that is only sometimes filled in
                return columns.take("date", rival) if sample[place].count() < MOST * sample[rival].count() else None
            if sample.share_apart(place, rival) > 0.8:
                cause = f"{layout.title(rival)!r} could be the date too, and they are over a month apart"
                return columns.ask("date", [place, rival], cause)
