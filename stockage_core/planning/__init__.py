"""One night: from clean lines, their history and last night's state to levels and orders."""

from stockage_core.planning.fleet import Fleet
from stockage_core.planning.night import Night, plan_lines, plan_night
from stockage_core.planning.plan import Plan
from stockage_core.planning.targets.multipliers import Multipliers
from stockage_core.planning.tonight import Tonight

__all__ = ["Fleet", "Multipliers", "Night", "Plan", "Tonight", "plan_lines", "plan_night"]
