"""Class fitting as a Prefect flow."""

from datetime import date
from pathlib import Path

from prefect import flow

from stockage_core.analysis.fit import fit_staged
from stockage_core.disk import scratch
from stockage_core.ingest import stage_inputs
from stockage_core.report.fit import save_fit
from stockage_core.settings import load_settings

from .places import require_lasting
from .runner import TaskRunner


@flow(name="stockage-fit", persist_result=False)
def fit(
    folder: Path,
    out: Path = Path("out"),
    *,
    as_of: date | None = None,
    config: Path | None = None,
    overrides: list[str] | None = None,
) -> Path:
    """Fit each property class's demand as `stockage fit` does, and give the path of the page in OUT/fit/."""
    require_lasting(out)
    settings, tasks = load_settings(folder, config, overrides or ()), TaskRunner(spread=False)
    with scratch() as work:
        staged = tasks.once("Reading the input", lambda: stage_inputs(folder, settings, work, as_of))
        found = tasks.once("Fitting classes", lambda: fit_staged(staged, settings))
    return tasks.once("Writing the fits", lambda: save_fit(found, out))
