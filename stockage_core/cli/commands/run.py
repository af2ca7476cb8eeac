"""`stockage run`."""

from stockage_core.cli.options import DEFAULT_OUT, AsOf, Config, Folder, Force, Full, Out, Overrides

PANEL = "Every night"


def command(
    folder: Folder,
    out: Out = DEFAULT_OUT,
    as_of: AsOf = None,
    config: Config = None,
    overrides: Overrides = None,
    full: Full = False,
    force: Force = False,
) -> None:
    """Set tonight's levels, orders and exceptions, in this process and without Prefect."""
    from stockage_core.api import run
    from stockage_core.report.summary import summary_text

    result = run(folder, out, as_of=as_of, config=config, overrides=overrides or (), full=full, force=force)
    print(summary_text(result.manifest, out, result.repeated))
