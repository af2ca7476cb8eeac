"""Users' files in; clean lines, their history and the rejected rows out."""

from stockage_core.ingest.reading.faults import fault_rows
from stockage_core.ingest.reading.fields import PLANNERS_TABLES
from stockage_core.ingest.reading.intake import LAST_ITEMS
from stockage_core.ingest.reading.ledger import Account, Reading
from stockage_core.ingest.reading.refusals import Cure, UnclearError
from stockage_core.ingest.sharding.census import Census
from stockage_core.ingest.stage import Staged, load_shard, read_inputs, stage_inputs
from stockage_core.ingest.values.names import name_key, name_keys

__all__ = [
    "LAST_ITEMS",
    "PLANNERS_TABLES",
    "Account",
    "Census",
    "Cure",
    "Reading",
    "Staged",
    "UnclearError",
    "fault_rows",
    "load_shard",
    "name_key",
    "name_keys",
    "read_inputs",
    "stage_inputs",
]
