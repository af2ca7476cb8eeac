"""`[depot]`: the depot's own costs and rules."""

from stockage_core.settings.section import Section


class Depot(Section):
    pass
