"""`stockage check`."""

from stockage_core.cli.options import AsOf, Config, Folder, Overrides

PANEL = "Start"


def command(folder: Folder, as_of: AsOf = None, config: Config = None, overrides: Overrides = None) -> None:
    """Show how each file will be read, and what is wrong with it. Writes nothing."""
    import tempfile
    from pathlib import Path

    from stockage_core.ingest import Reading, stage_inputs
    from stockage_core.report.check import print_findings, print_readings
    from stockage_core.settings import load_settings

    settings = load_settings(folder, config, overrides or ())
    readings: list[Reading] = []
    with tempfile.TemporaryDirectory(prefix="stockage-") as work:
        try:
            staged = stage_inputs(folder, settings, Path(work), as_of, readings=readings)
        finally:  # what was understood before a refusal is the best help in mending it
            print_readings(readings)
        print_findings(staged, settings)
