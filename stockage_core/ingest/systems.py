"""ERP exports, known by their headings, and put into the words of an ordinary issues table."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

import polars as pl

from stockage_core.ingest.values.text import as_text

# Given a way to go through the whole export, a translator returns the function that rewords each batch of it.
Whole = Callable[[], Iterable[pl.DataFrame]]
Reword = Callable[[pl.DataFrame], pl.DataFrame]


@dataclass(frozen=True)
class System:
    """`signature` needs one heading from each of its groups. `fields` replace the usual synonyms, best first."""

    name: str
    table: str
    signature: tuple[str, ...]
    fields: tuple[tuple[str, str], ...]
    translator: Callable[[Whole], Reword] | None = None
    sign: int | None = None  # of an issue, where the rows themselves cannot be trusted to show it

    def columns(self, headings: set[str]) -> dict[str, list[str]]:
        fields = {name: synonyms.split() for name, synonyms in self.fields}
        if self.name == "SAP":  # a quantity goes with its own unit
            entered, base = (bool(headings & set(words.split())) for words in (_SAP_ENTERED, _SAP_BASE))
            quantity, unit = (_SAP_ENTERED, _SAP_ENTRY_UNIT) if entered and not base else (_SAP_BASE, _SAP_BASE_UNIT)
            fields |= {"quantity": f"{quantity} qty".split(), "unit": f"{unit} unit uom".split()}
            fields["unit"] += [] if entered else _SAP_ENTRY_UNIT.split()
        return fields


_SAP_ENTERED = "qtyinunofentry qtyinunitofentry quantityinune quantityinunitofentry erfmg mengeinerfassme"
_SAP_ENTRY_UNIT = "unitofentry eun erfme erfassme erfassungsme"
_SAP_BASE = "quantity menge"
_SAP_BASE_UNIT = "baseunitofmeasure baseunit bun meins basismengeneinheit bme"
_SAP_TYPE = "movementtype mvt mvttype bwart bewegungsart bwa"


def _text(batch: pl.DataFrame, name: str) -> pl.Series:
    return as_text(batch[name]).str.strip_chars()


def _maximo(whole: Whole) -> Reword:
    """A storeroom's name is unique only within its Maximo site, so those that recur are written SITEID/STORELOC."""

    def pairs(batch: pl.DataFrame) -> pl.DataFrame:
        return pl.DataFrame({name: _text(batch, name).str.to_uppercase() for name in ("site", "organisation")})

    @cache
    def recurring() -> pl.Series:
        seen = pl.concat(pairs(batch).unique() for batch in whole()).unique().drop_nulls()["site"]
        return seen.filter(seen.is_duplicated())

    def reword(batch: pl.DataFrame) -> pl.DataFrame:
        if "organisation" not in batch.columns:
            return batch
        if "site" not in batch.columns:
            return batch.rename({"organisation": "site"})
        site = _text(batch, "site")
        shared = site.str.to_uppercase().is_in(recurring().implode())
        return batch.with_columns(site=(_text(batch, "organisation") + "/" + site).zip_with(shared, site))

    return reword


def _odoo_usage(batch: pl.DataFrame, end: str) -> pl.Expr:
    """What kind of place a location is, from its usage if that was exported and else from Odoo's standard names."""
    usage = f"{end}_usage"
    place = pl.lit(_text(batch, usage if usage in batch.columns else end)).str.to_lowercase()
    return (
        pl.when(place.is_null() | place.str.contains(r"^[0-9.]*$"))
        .then(None)
        .when(
            place.str.contains(r"(^|/|: )(customers?( location)?|production|consumption)$")
            & ~place.str.contains("/stock/")
        )
        .then(pl.when(place.str.contains("customer")).then(pl.lit("customer")).otherwise(pl.lit("production")))
        .when(
            place.str.contains(
                r"(^|/|: )(vendors?( location)?|suppliers?|scrap|inventory( adjustment| loss)?|view)$|transit"
            )
        )
        .then(pl.lit("other"))
        .when(place.str.contains(r"^(virtual locations|partner locations|partners)/"))
        .then(None)
        .otherwise(pl.lit("internal"))
    )


def _odoo(_whole: Whole) -> Reword:
    def reword(batch: pl.DataFrame) -> pl.DataFrame:
        batch = batch.with_columns(_text(batch, name) for name in ("origin", "destination", "item"))
        origin, destination = _odoo_usage(batch, "origin"), _odoo_usage(batch, "destination")
        returned = (origin == "customer") & (destination == "internal")
        kind = (
            pl.when(origin.is_null() | destination.is_null())
            .then(pl.format("{} to {}", pl.col("origin").fill_null("?"), pl.col("destination").fill_null("?")))
            .when((origin == "internal") & destination.is_in(["customer", "production"]))
            .then(pl.lit("issue"))
            .when(returned)
            .then(pl.lit("return"))
            .otherwise(pl.lit("transfer"))
        )
        if "status" in batch.columns:
            done = _text(batch, "status").str.to_lowercase().is_in(["done", "erledigt", "fait", "hecho"])
            kind = pl.when(done).then(kind).otherwise(pl.lit("transfer"))
        store = (
            pl.when(returned | (origin.is_null() & (destination == "internal"))).then("destination").otherwise("origin")
        )
        batch = batch.with_columns(type=kind, store=store.str.replace(r"(?i)(/stock)/.*", "${1}"))
        return _odoo_products(_whole)(
            batch.drop("status", strict=False).rename({"store": "site"} if "site" not in batch.columns else {})
        )

    return reword


def _odoo_products(_whole: Whole) -> Reword:
    """Odoo prints a product as "[reference] name"."""
    return lambda batch: batch.with_columns(_text(batch, "item").str.replace(r"^\[(.+?)\] .*", "${1}"))


def _erpnext(whole: Whole) -> Reword:
    """A Stock Entry that takes an item out of one warehouse and puts it into another is a transfer."""

    def inward(batch: pl.DataFrame) -> pl.Series:
        if "quantity_in" in batch.columns:
            return _text(batch, "quantity_in").str.contains("[1-9]").fill_null(False)
        return _text(batch, "quantity").str.contains(r"^[^-(]*[1-9][^-]*$").fill_null(False)

    def voucher(batch: pl.DataFrame) -> pl.Series:
        return _text(batch, "document") + "\n" + _text(batch, "item")

    @cache
    def received() -> pl.Series:
        return pl.concat(voucher(batch).filter(inward(batch)).unique() for batch in whole())

    def reword(batch: pl.DataFrame) -> pl.DataFrame:
        kind, coming_in = pl.lit(_text(batch, "type")), pl.lit(inward(batch))
        # Without the voucher's number an entry cannot be told from a transfer, and stays of unknown type.
        numbered = "document" in batch.columns
        paired = pl.lit(voucher(batch).is_in(received().implode())) if numbered else pl.lit(None, pl.Boolean)
        sold = kind.is_in(["Delivery Note", "Sales Invoice", "POS Invoice"])
        quantity = pl.lit(as_text(batch["quantity"]))
        if "quantity_in" in batch.columns:
            quantity = pl.when(coming_in).then(pl.lit(as_text(batch["quantity_in"]))).otherwise(quantity)
        return batch.with_columns(
            quantity=quantity,
            type=pl.when(sold & coming_in)
            .then(pl.lit("return"))
            .when(sold | ((kind == "Stock Entry") & ~paired & ~coming_in))
            .then(pl.lit("issue"))
            .when((kind == "Stock Entry") & ~coming_in & paired.is_null())
            .then(kind)
            .when(kind.is_in(["Stock Entry", "Purchase Invoice", "Subcontracting Receipt", ""]) | kind.is_null())
            .then(pl.lit("transfer"))
            .otherwise(kind),
        ).drop("quantity_in", strict=False)

    return reword


_ODOO_PRODUCT = "productiddefaultcode productinternalreference internalreference productid product"
SYSTEMS = [
    System(
        "SAP",
        "issues",
        (_SAP_TYPE, "material matnr materialnumber"),
        (
            ("item", "material matnr materialnumber"),  # its "Item" is the line of the document
            ("type", _SAP_TYPE),
            ("document", "materialdocument matdoc materialdoc mblnr materialbeleg"),
            ("unit_price", "unitprice"),
        ),
    ),
    System("SAP", "receipts", ("material", "purchasingdocument purchaseorder"), (("item", "material"),)),
    System(
        "Maximo",
        "issues",
        ("itemnum", "storeloc issuetype"),
        (("site", "storeloc"), ("organisation", "siteid"), ("date", "actualdate date transdate")),
        _maximo,
    ),
    System(
        "Maximo",
        "stock",
        ("itemnum", "curbal", "location"),
        (("site", "location"), ("organisation", "siteid")),
        _maximo,
    ),
    System(
        "Odoo",
        "issues",
        (
            "productid product productiddefaultcode",
            "locationid sourcelocation from",
            "locationdestid destinationlocation to",
        ),
        (
            ("item", _ODOO_PRODUCT),
            ("date", "date datescheduled"),
            ("quantity", "productqty realquantity qtydone quantitydone quantity done productuomqty demand"),
            ("origin", "locationid sourcelocation from"),
            ("destination", "locationdestid destinationlocation to"),
            ("origin_usage", "locationidusage locationusage sourcelocationlocationtype sourcelocationtype"),
            (
                "destination_usage",
                "locationdestidusage locationdestusage destinationlocationlocationtype destinationlocationtype",
            ),
            ("status", "state status"),
            ("transaction_id", "id transactionid"),
            ("unit_price", "priceunit unitprice"),
            ("site", "site"),
            ("type", ""),
        ),
        _odoo,
    ),
    System(
        "Odoo",
        "stock",
        ("productid product", "locationid location"),
        (("item", f"item {_ODOO_PRODUCT}"),),
        _odoo_products,
    ),
    System(
        "ERPNext",
        "issues",
        ("vouchertype", "outqty actualqty qtychange qty"),
        (("type", "vouchertype"), ("document", "voucherno"), ("quantity", "outqty actualqty qtychange qty")),
        _erpnext,
        sign=-1,
    ),
    System(
        "Business Central",
        "issues",
        ("entrytype postenart", "itemno artikelnr"),
        # Its Quantity is always in the base unit, whatever the entry's unit of measure says.
        (("unit", ""), ("unit_price", "unitcost costperunit")),
        sign=-1,
    ),
    System(
        "Business Central",
        "items",
        ("no", "baseunitofmeasure unitcost"),
        (("item", "item itemno no"), ("unit_price", "unitcost lastdirectcost standardcost unitprice")),
    ),
]


def recognise(table: str, headings: set[str]) -> System | None:
    for system in SYSTEMS:
        if system.table == table and all(headings & set(group.split()) for group in system.signature):
            return system
    return None
