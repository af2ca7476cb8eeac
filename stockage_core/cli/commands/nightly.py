"""`stockage nightly`."""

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
    """Set tonight's levels, orders and exceptions, as a Prefect flow."""
    from stockage_core.cli.prefect import from_flows, quiet_server
    from stockage_core.pipeline import Job
    from stockage_core.report.summary import summary_text

    Job.of(folder, out, as_of, config, overrides or (), full, force)  # refuse bad settings before a server starts
    with quiet_server():
        nightly = from_flows("nightly", "nightly")
        result = nightly(folder, out, as_of=as_of, config=config, overrides=overrides or [], full=full, force=force)
    print(summary_text(result.manifest, out, result.repeated))
