"""The settings and their defaults."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from stockage_core.settings.demand import Demand
from stockage_core.settings.depot import Depot
from stockage_core.settings.inputs import Inputs
from stockage_core.settings.section import Days, NotNegative, Number, Positive, Section, Share

Method = Annotated[Literal["optimal", "exact", "approximate"], BeforeValidator(lambda name: str(name).strip().lower())]
# Above 2 the figure is far more likely to be a percentage than a rate.
YearlyRate = Annotated[Number, Field(gt=0, le=2)]
CapitalRate = Annotated[Number, Field(ge=0, le=2)]
FillRate = Annotated[Number, Field(gt=0, lt=1)]
ShortagePer = Annotated[Literal["unit", "request"], BeforeValidator(lambda name: str(name).strip().lower())]
Range = Annotated[Literal["all", "economic"], BeforeValidator(lambda name: str(name).strip().lower())]


class Costs(Section):
    reorder: NotNegative = 5.0
    shortage: NotNegative = 50.0
    holding_rate: YearlyRate = 0.20
    capital_rate: CapitalRate = 0.10
    salvage_share: Share = 0.0
    shortage_per: ShortagePer = "unit"
    waiting: NotNegative = 0.0
    transfer: NotNegative | None = None

    @property
    def of_transfer(self) -> float:
        """Unless it is given, a move is an order's work at each end."""
        return 2 * self.reorder if self.transfer is None else self.transfer


class Policy(Section):
    method: Method = "optimal"
    pipeline_days: Days = 30.0
    pipeline_days_sd: NotNegative = 0.0
    program_end: date | None = None
    budget: Positive | None = None
    fill_rate: FillRate | None = None
    category_split_price: Positive = 10.0
    redistribute: bool = False
    transfers: Literal["network", "all", "none"] = "network"
    transfer_days: Days = 3.0
    min_fill_rate: FillRate | None = None
    range: Range = "all"


class Override(Section):
    """`[site.NAME]`, `[class.NAME]` or `[criticality.NAME]`. Keys may stand in it, or under `.costs` and `.policy`."""

    reorder: NotNegative | None = None
    shortage: NotNegative | None = None
    holding_rate: YearlyRate | None = None
    capital_rate: CapitalRate | None = None
    salvage_share: Share | None = None
    method: Method | None = None
    pipeline_days: Days | None = None
    pipeline_days_sd: NotNegative | None = None
    program_end: date | None = None
    fill_rate: FillRate | None = None
    min_fill_rate: FillRate | None = None
    shortage_per: ShortagePer | None = None
    waiting: NotNegative | None = None
    range: Range | None = None

    @model_validator(mode="before")
    @classmethod
    def _flatten(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        flat = dict(given)
        for section in ("costs", "policy"):
            if isinstance(flat.get(section), dict):
                flat |= flat.pop(section)
        return flat


class Review(Section):
    margin: NotNegative = 1.0
    false_alarm_rate: Annotated[Number, Field(gt=0, lt=1)] = 0.001
    material_change: NotNegative = 0.10
    max_age_days: Annotated[int, Field(ge=1)] = 180
    min_saving: NotNegative = 0.25
    min_saving_share: Share = 0.02
    range_saving_share: Annotated[Number, Field(ge=0, lt=1)] = 0.10


class Exceptions(Section):
    min_value: NotNegative = 5.0
    run_out_chance: Share = 0.5
    dormant_days: Annotated[int, Field(ge=1)] = 730
    outsized_factor: Annotated[Number, Field(gt=1)] = 10.0
    level_change: Positive = 0.5
    price_jump: Positive = 0.5
    feed_silent_days: Annotated[int, Field(ge=1)] = 14
    low_service: Share = 0.8


class Holds(Section):
    enabled: bool = True
    min_value: NotNegative = 50.0
    level_change: Positive = 0.5
    jump_factor: Annotated[Number, Field(gt=1)] = 3.0
    history_factor: Positive = 3.0


class Safety(Section):
    max_shrink: Share = 0.30
    max_rejected_share: Share = 0.50
    stale_hours: Annotated[Number, Field(gt=0, le=1e6)] = 26.0


class Store(Section):
    keep_runs: Annotated[int, Field(ge=1)] = 30


class Scale(Section):
    shards: Annotated[int, Field(ge=1, le=4096)] | None = None
    dask: str | None = None
    workers: Annotated[int, Field(ge=1)] | None = None
    max_item_rows: Annotated[int, Field(ge=1)] = 10_000_000


class Settings(Section):
    costs: Costs = Costs()
    policy: Policy = Policy()
    demand: Demand = Demand()
    depot: Depot = Depot()
    review: Review = Review()
    exceptions: Exceptions = Exceptions()
    holds: Holds = Holds()
    safety: Safety = Safety()
    store: Store = Store()
    scale: Scale = Scale()
    input: Inputs = Inputs()
    site: dict[str, Override] = Field(default_factory=dict)
    property_class: dict[str, Override] = Field(default_factory=dict, alias="class")
    criticality: dict[str, Override] = Field(default_factory=dict)

    @property
    def overrides(self) -> dict[str, dict[str, Override]]:
        """The sections of each kind, the kind that wins first."""
        return {"criticality": self.criticality, "class": self.property_class, "site": self.site}
