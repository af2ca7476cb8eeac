"""Which movements of stock are demand."""

from __future__ import annotations

from collections.abc import Mapping

import polars as pl

from stockage_core.ingest.values.text import as_text, by_word, keyword

MOVEMENT = pl.Enum(["issue", "return", "ignore"])

_SAP_ISSUES = [201, 221, 231, 241, 251, 261, 281, 291]
_SAP_OTHERS = [
    *range(101, 163),  # receipts, and returns to the vendor
    *range(301, 353),  # transfers
    *range(411, 460),  # changes of ownership or status
    *range(501, 543),  # receipts without an order, and stock sent to a subcontractor
    *range(551, 567),  # scrapping, and opening balances
    *range(641, 649),  # transfers by delivery
    *range(671, 679),
    *range(701, 719),  # count differences
]
_WORDS = {
    "issue": """issue issues issued iss i goodsissue gi materialissue stockissue directissue workorderissue woissue
        issuetoworkorder miscellaneousissue miscissue wipissue wipcomponentissue salesorderissue consumption consume
        consumed assemblyconsumption usage use used demand sale sales sold out stockout withdrawal withdraw drawn
        verbrauch entnahme warenausgang ausgabe verkauf sortie consommation salida consumo""",
    "return": """return returns returned ret rtn issuereturn returntostock returntostore returntostores materialreturn
        workorderreturn wipreturn wipcomponentreturn customerreturn salesreturn turnin reversal reversed issuereversal
        ruckgabe retour retoure storno devolucion""",
    "ignore": """transfer transfers transferin transferout stocktransfer materialtransfer subinventorytransfer xfer trf
        tfr move relocation shiptransfer shipreceipt shipreturn shipcancel receipt receipts receive received rcpt
        goodsreceipt gr grn poreceipt materialreceipt purchase purchasereceipt in stockin output assemblyoutput
        adjustment adjustments adjust adj stockadjustment inventoryadjustment positiveadjmt negativeadjmt
        positiveadjustment negativeadjustment count cyclecount stockcount physicalcount stocktake stockreconciliation
        opening openingbalance scrap scrapped writeoff disposal returntovendor returntosupplier vendorreturn
        supplierreturn purchasereturn rtv invoice curbaladj recbaladj pcountadj stdcostadj avgcostadj kitmake kitbreak
        umlagerung umbuchung wareneingang zugang einkauf inventur transfert reception traslado ajuste""",
}
_MEANING = (
    {word: movement for movement, words in _WORDS.items() for word in words.split()}
    | {str(code): "ignore" for code in _SAP_OTHERS}
    | {str(code): "issue" for code in _SAP_ISSUES}
    | {str(code + 1): "return" for code in _SAP_ISSUES}
    | {"": "issue"}
)
_FLAGS = dict.fromkeys(
    ["y", "yes", "true", "t", "1", "x", "r", "recurring", "ja", "j", "wahr", "oui", "si"], True
) | dict.fromkeys(
    ["n", "no", "false", "f", "0", "nr", "nonrecurring", "onetime", "oneoff", "once", "nein", "falsch", "non"], False
)


def parse_movements(values: pl.Series, declared: Mapping[str, str]) -> pl.Series:
    """Null where the type is unknown. A blank is an issue."""
    meaning = _MEANING | {keyword(word): movement for word, movement in declared.items()}

    def movement(word: str) -> str | None:
        # SAP can print a type with its text, as in "261 GI for order".
        return meaning.get(word) or (meaning.get(word[:3]) if word[:3].isdigit() and word[3:4].isalpha() else None)

    return by_word(as_text(values).fill_null(""), movement, MOVEMENT)


def parse_flags(values: pl.Series) -> pl.Series:
    return by_word(values, _FLAGS.get, pl.Boolean())
