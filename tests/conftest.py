import gc
import os
from types import SimpleNamespace

# Each core has a worker of its own, and on small tables more threads only get in the way.
os.environ.setdefault("POLARS_MAX_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(200_000)  # as the command does

import pytest
from chromium import browser  # noqa: F401 - a fixture
from office import Office

import stockage_core
from stockage_core.bundled import bundled


@pytest.fixture
def office(tmp_path, monkeypatch):
    # The page and the workbook take half of a small run's time, and `sample_out` covers them.
    monkeypatch.setattr("stockage_core.pipeline.sequence.Report", lambda *_: SimpleNamespace(write=lambda: None))
    return Office(tmp_path)


@pytest.fixture(scope="session")
def sample_out(tmp_path_factory):
    """The results of one run on the sample. Tests must not change them."""
    out = tmp_path_factory.mktemp("sample") / "out"
    stockage_core.run(bundled("data") / "sample", out)
    return out
