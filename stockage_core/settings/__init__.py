"""`stockage.toml`: its keys, their defaults, and its reader."""

from stockage_core.settings.load import load_settings, with_overrides
from stockage_core.settings.model import Settings

__all__ = ["Settings", "load_settings", "with_overrides"]
