"""`[depot]`: the depot's own costs and rules."""

from typing import Annotated

from pydantic import Field

from stockage_core.settings.section import LONGEST_DAYS, Days, NotNegative, Section


class Depot(Section):
    reorder: NotNegative | None = None
    shortage: NotNegative | None = None
    procurement_days: Days | None = None
    late_bases: Annotated[int, Field(ge=0)] = 2
    terminal_notice_days: Annotated[int, Field(ge=0, le=LONGEST_DAYS)] = 60
    initial_notice_days: Annotated[int, Field(ge=0, le=LONGEST_DAYS)] = 180
