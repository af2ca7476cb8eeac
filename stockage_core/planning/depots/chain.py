"""Who supplies whom, as rows of one shard's lines."""

from __future__ import annotations

import numpy as np
import polars as pl

from stockage_core.arrays import Flags, Floats, Ints
from stockage_core.grouping import grouped


def supplier_rows(lines: pl.DataFrame) -> Ints:
    """The row of the line that supplies each line, or −1."""
    if not lines["supplied_by"].count():
        return np.full(lines.height, -1)
    depots = lines.select("item", "role", supplied_by="site").with_row_index().filter(role="depot")
    on = ["supplied_by", "item"]
    found = lines.select(on).join(depots, on, "left", validate="m:1", maintain_order="left")
    return found["index"].cast(pl.Int64).fill_null(-1).to_numpy()


def depots_above(supplier: Ints, passed_share: Floats) -> pl.DataFrame:
    """Each `line` with every `depot` line above it.

    It draws on that `via` itself or a lower depot, for the `share` of its demand that is not repaired on the way.
    """
    line = np.flatnonzero(supplier >= 0)
    depot, share = supplier[line], passed_share[line]
    pairs = [pl.DataFrame({"line": line, "via": line, "depot": depot, "share": share})]
    while (onward := supplier[depot] >= 0).any():
        line, via = line[onward], depot[onward]
        depot, share = supplier[via], share[onward] * passed_share[via]
        pairs.append(pl.DataFrame({"line": line, "via": via, "depot": depot, "share": share}))
    return pl.concat(pairs)


def by_depot(chain: pl.DataFrame, lines: Flags) -> pl.DataFrame:
    """The rows of `depots_above` for the flagged lines, in order of depot."""
    kept = np.flatnonzero(lines[chain["line"].to_numpy()])
    return chain[kept[grouped(chain["depot"].to_numpy()[kept], len(lines))[0]]]


def site_tiers(sites: pl.DataFrame) -> dict[str, int]:
    """1 for a depot that supplies bases only, and otherwise one more than the highest depot that it supplies."""
    supplier, tiers = dict(sites.select("site", "supplied_by").iter_rows()), dict[str, int]()
    for site, role in sites.select("site", "role").iter_rows():
        tier = 0 if role == "base" else 1
        while site is not None:
            tiers[site], site, tier = max(tiers.get(site, 0), tier), supplier.get(site), tier + 1
    return tiers
