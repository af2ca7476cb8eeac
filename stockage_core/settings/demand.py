"""`[demand]`: how history becomes an estimate."""

from datetime import date

from stockage_core.settings.section import Section


class Demand(Section):
    history_start: date | None = None
