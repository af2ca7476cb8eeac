import pickle
import zlib
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from ingest.folders import HEADER, ISSUES, UNITS, read, refusal
from polars.testing import assert_frame_equal

from stockage_core.ingest import spool
from stockage_core.ingest.formats import parquet
from stockage_core.ingest.sharding import lines
from stockage_core.tables.inputs import Lines

NO_SITE = "date,item,quantity\n2024-03-14,BOLT,2\n"


def test_a_sites_own_row_holds_there_only():
    items = "item,site,unit_price,pipeline_days\nBOLT,,2,10\nbolt,N,3,\nSEAL,N,5,1\n"
    result = read(issues=ISSUES + "2024-05-30,S,BOLT,1\n", items=items)
    assert result.lines["unit_price", "pipeline_days", "in_catalogue"].rows() == [
        (3, 10, True),
        (2, 10, True),
        (None, None, False),
    ]


def test_nonsense_never_reaches_the_lines():
    items = "item,unit_price,vmr,pipeline_days,annual_demand,production_end\n"
    items += "BOLT,-1,0.5,inf,1e30,soon\nSEAL,0,n/a,0,,00.00.0000\n"
    result = read(issues=ISSUES + "2024-05-30,S,SEAL,NaN\n2024-05-30,S,SEAL,1e30\n", items=items)
    figures = result.lines["unit_price", "given_vmr", "pipeline_days", "given_annual_demand", "production_end"]
    assert figures.rows() == [(None,) * 5, (0, None, 0, None, None)]
    assert (result.units, result.faults, len(result.rejected)) == (UNITS, {("unusable_value", "BOLT")}, 2)


def test_repeated_catalogue_rows():
    result = read(issues=ISSUES, items="item,unit_price\nBOLT,1\nSEAL,4\nBOLT,2\nseal,4\nTotal,11\n")
    assert (result.lines["unit_price"].to_list(), result.faults) == ([2, 4], {("conflicting_rows", "BOLT")})
    assert result.staged.counts["items"] == {
        "read": 5,
        "used": 2,
        "rejected": 1,
        "set_aside": {"duplicate": 1, "total": 1},
    }


def test_property_classes():
    names = ["5305-01-234-5678", "3110012345678", "A", "B", "C"]
    items = "item,unit_price,class\nA,1,Seals\nB,1,SEALS\n"
    result = read(issues=HEADER + "".join(f"2024-03-14,N,{name},1\n" for name in names), items=items)
    assert result.lines["property_class"].to_list() == ["3110", "5305", "Seals", "Seals", "ALL"]
    assert result.staged.property_classes == ["3110", "5305", "ALL", "Seals"]


def test_prices_must_come_from_somewhere():
    assert "no items table" in refusal(issues=ISSUES, items=None)
    assert "items.csv: no column is known to hold unit_price" in refusal(issues=ISSUES, items="item,worth\nBOLT,1\n")


def test_bins_add_up_and_snapshots_do_not():
    header = "site,item,on_hand,due_in,current_reorder_point,current_max\n"
    result = read(
        {
            "stock/1.csv": header + "N,BOLT,99,,1,2\nS,SEAL,1,,5,2\n",
            "stock/2.csv": header + "N,BOLT,3,,4,10\nN,BOLT,-1,6,4,10\n",
        },
        issues=ISSUES,
    )
    assert result.lines["on_hand", "due_in", "current_reorder_point", "current_order_quantity"].rows() == [
        (2, 6, 4, 6),
        (1, None, 5, None),
    ]
    assert result.faults == {("stock_superseded", None), ("unusable_value", "SEAL")}


def test_stock_alone_names_the_lines():
    result = read(issues=HEADER, stock="item,on_hand\nBOLT,0\n")
    assert (result.units, result.staged.as_of, result.staged.has_stock) == ({"MAIN|BOLT": 0}, date.today(), True)
    assert result.lines.schema == Lines.create_empty().schema and result.history.years[0] == 0


def test_rows_without_a_site():
    one, two = "site,item,on_hand\nN,BOLT,1\n", "site,item,on_hand\nN,BOLT,1\nS,BOLT,1\n"
    assert read(issues=NO_SITE, stock=one).units == {"N|BOLT": 2}
    assert read(issues=NO_SITE, sites="site,supplied_by\nD,\nN,D\n").units == {"D|BOLT": 0, "N|BOLT": 2}
    assert "issues.csv: it names no site" in refusal(issues=NO_SITE, stock=two)
    assert read(issues=NO_SITE, stock=two, toml='input.issues.site = "s"').units == {"N|BOLT": 0, "S|BOLT": 2}
    assert "stock.csv: it names no site" in refusal(issues=ISSUES, stock="item,on_hand\nBOLT,1\n")
    assert read(issues=ISSUES + "2024-05-30,,SEAL,1\n").rejected["reason"].to_list() == ["there is no site"]


def test_shelves_are_not_sites():
    items, stock = "item,price,location\nBOLT,1,A-1\nSEAL,1,A-2\n", "item,location,qty\nBOLT,A-1,3\n"
    result = read(issues=ISSUES, items=items, stock=stock)
    assert result.lines["in_catalogue"].all() and result.faults == {("sites_differ", None)}


def test_a_name_of_several_words_is_not_a_remark():
    result = read(issues=ISSUES, sites="site,supplied_by\nN,Main Parts Depot\nS,-\nMain Parts Depot,\n")
    assert result.lines["site", "role"].rows() == [("Main Parts Depot", "depot"), ("N", "base"), ("S", "base")]


def test_receipts():
    rows = ["N,2024-01-01,2024-01-11", "N,2024-01-01,2024-01-21", "N,2024-02-01,2024-03-02"]
    rows += ["N,2024-02-01,", "N,2024-02-01,2024-01-01", "N,2024-05-01,2024-07-01"]
    receipts = "item,site,ordered,received\n" + "".join(f"BOLT,{row}\n" for row in rows)
    result = read(issues=ISSUES, receipts=receipts)
    assert result.lines["receipts", "receipt_days", "receipt_days_sd"].rows() == [(3, 20, 10), (0, None, None)]
    assert result.staged.counts["receipts"]["set_aside"] == {"after_as_of": 1, "not_received": 1}


def test_history_follows_replacements():
    items = "item,unit_price,replaced_by\nA,1,b\nB,1,C\nC,1,N/A\nX,1,Y\nY,1,X\nZ,1,Z\n"
    issues = HEADER + "".join(f"2024-03-14,N,{item},{2**power}\n" for power, item in enumerate("ABCXYZ"))
    result = read(issues=issues, items=items, stock="site,item,on_hand\nN,A,4\nS,B,1\n")
    assert result.units == {"N|A": 0, "N|B": 0, "N|C": 7, "N|X": 8, "N|Y": 16, "N|Z": 32, "S|B": 0, "S|C": 0}
    assert result.lines["replaced_by"].to_list() == ["C", "C", None, None, None, None, "C", None]
    assert result.lines.filter("implied")["site", "item"].rows() == [("N", "B"), ("S", "C")]
    assert result.faults == {("replacement_loop", item) for item in "XYZ"}


def test_a_replacement_at_one_site():
    items = "item,site,unit_price,replaced_by\nA,,1,B\nB,,1,\nB,S,1,C\nC,,1,\n"
    result = read(issues=HEADER + "2024-03-14,N,A,1\n2024-03-14,S,A,2\n", items=items, shards=5)
    assert result.units == {"N|A": 0, "N|B": 1, "S|A": 0, "S|C": 2}


def test_a_replaced_item_keeps_its_line_at_the_depot():
    items, sites = "item,unit_price,replaced_by\nA,1,B\nB,1,\n", "site,supplied_by\nN,D\nD,\n"
    result = read(issues=HEADER + "2024-03-14,N,A,1\n", items=items, sites=sites)
    assert result.lines["site", "item", "replaced_by", "implied"].rows() == [
        ("D", "A", "B", True),
        ("D", "B", None, True),
        ("N", "A", "B", True),
        ("N", "B", None, False),
    ]


def test_implied_lines():
    result = read(
        issues=HEADER + "2024-03-14,N,BOLT,2\n",
        sites="site,role,supplied_by\nN,base,hub\nS,,\nHUB,,Top\nTOP,Depot,\n",
        items="item,site,unit_price,program,initial_demand\nBOLT,,1,,\nFIN,,1,hawk,\nCAP,S,1,,4\nPIN,,1,Owl,\n",
        programs="program,site,date,level\nHawk,S,2024-01-01,3\n",
    )
    assert list(result.units) == ["HUB|BOLT", "N|BOLT", "S|CAP", "S|FIN", "TOP|BOLT"]
    assert result.lines["implied"].to_list() == [True, False, True, True, True]
    assert result.lines["role", "supplied_by"].rows()[:2] == [("depot", "TOP"), ("base", "HUB")]
    assert result.staged.programs["program"][0] == result.line("S|FIN")["program"]
    assert result.faults == {("unknown_program", "PIN")}


@pytest.mark.parametrize(
    ("table", "rows", "words"),
    [
        ("sites", "N,base,A\nA,depot,B\nB,depot,A", "supply loop: A is supplied by B is supplied by A"),
        ("sites", "N,depot,N", "supply loop: N is supplied by N"),
        ("sites", "N,base,DEPO\nDEPOT,depot,", "row 2: N is supplied by DEPO, an unknown depot"),
        ("sites", "N,base,S\nS,base,", "S, which is a base"),
        ("sites", "N,hub,", "N has the role 'hub'"),
        ("sites", "N,base,\nN,depot,", "row 3: N is also in row 2"),
        ("programs", "Hawk,N,2025-02-30,1", "'2025-02-30' is not a date (in Hawk,N"),
        ("programs", "Hawk,N,2205-02-03,1", "Hawk at N has the impossible date 2205-02-03"),
        ("programs", "Hawk,N,2025-02-03,1\nHawk,N,2025-02-03,2", "Hawk at N has two levels on 2025-02-03"),
        ("programs", "Hawk,N,2025-02-03,-1", "level '-1'"),
    ],
)
def test_an_impossible_network_is_refused_by_name(table, rows, words):
    header = {"sites": "site,role,supplied_by", "programs": "program,site,date,level"}[table]
    message = refusal({table: f"{header}\n{rows}\n"}, issues=ISSUES)
    assert f"{table}.csv" in message and words in message


@pytest.mark.parametrize("answers", [("yes", "no"), ("no", "yes"), ("", "yes")])
def test_a_depot_listed_twice_must_agree_on_its_own_use(answers):
    sites = "site,role,own_use\n" + "".join(f"N,depot,{answer}\n" for answer in answers)
    assert "row 3: N is also in row 2" in refusal(sites=sites, issues=ISSUES)


def test_acknowledged():
    table = "Site;Item;Code;Until;Note\n*;BOLT;No price;31.12.2030;asked\nN;;;never;\n;;;2030-01-01;all\n"
    result = read(issues=ISSUES, acknowledged=table)
    assert result.staged.acknowledged.rows() == [
        (None, "BOLT", "no_price", date(2030, 12, 31), "asked"),
        (None, None, None, date(2030, 1, 1), "all"),
    ]
    assert result.rejected["table", "row_number"].rows() == [("acknowledged", 3)]
    assert "acknowledged.csv" in result.staged.hashes


def test_shards_batches_and_spilling_change_nothing(monkeypatch):
    rng, rows = np.random.default_rng(8), 4000
    issues = pl.DataFrame(
        {
            "date": [date(2023, 1, 1) + timedelta(int(day)) for day in rng.integers(0, 500, rows)],
            "site": rng.choice(["N", "S", "E"], rows),
            "item": [f"P{number}" for number in rng.integers(0, 90, rows)],
            "quantity": rng.integers(-2, 20, rows),
            "unit_price": rng.integers(1, 9, rows),
        }
    )
    files = {
        "issues.parquet": issues,
        "items": "item,replaced_by\n" + "".join(f"P{n},{f'P{n + 1}' if n % 5 < 2 else ''}\n" for n in range(80)),
        "sites": "site,supplied_by\nN,D\nS,D\nD,\n",
        "stock": "site,item,on_hand\nN,P0,1\nE,P7,2\n",
    }
    whole = read(files)
    monkeypatch.setattr(parquet, "BATCH_ROWS", 700)
    monkeypatch.setattr("stockage_core.ingest.reading.sources.BATCH_ROWS", 700)
    monkeypatch.setattr(spool, "MEMORY_BYTES", 0)
    monkeypatch.setattr(lines, "_MAX_DENSE_KEYS", 0)
    monkeypatch.setattr("stockage_core.ingest.sharding.split.SHARD_ROWS", 600)
    split = read(files, shards=None)
    assert split.staged.shards == 7
    assert_frame_equal(split.lines, whole.lines)
    for name in ("faults", "sites"):
        assert_frame_equal(getattr(split.staged, name), getattr(whole.staged, name))
    for name in ("offsets", "day", "quantity", "start_day"):
        assert np.array_equal(getattr(split.history, name), getattr(whole.history, name))
    assert pickle.loads(pickle.dumps(split.staged)).counts == whole.staged.counts
    unmatched = whole.staged.faults["message"].str.extract("Returns of ([0-9]+)").cast(pl.Int64).sum()
    assert whole.lines["units_issued"].sum() - unmatched == issues["quantity"].sum()
    assert whole.line("N|P2")["item_hash"] == zlib.crc32(b"P2")


def test_a_shard_may_be_empty():
    assert read(issues=ISSUES, shards=9).units == UNITS
