"""Users' files in; clean lines, their history and the rejected rows out."""

from stockage_core.ingest.ledger import Reading
from stockage_core.ingest.stage import Staged, load_shard, read_acknowledged, read_inputs, stage_inputs

__all__ = ["Reading", "Staged", "load_shard", "read_acknowledged", "read_inputs", "stage_inputs"]
