import os

import pytest
from hypothesis import HealthCheck, settings

from fatview.learn.demo import build_demo

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def state(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("state") / "fatview"
    monkeypatch.setenv("FATVIEW_STATE_DIR", str(folder))
    monkeypatch.setenv("FATVIEW_CONFIG", str(folder.parent / "config.toml"))
    for name in ("NO_COLOR", "TEXTUAL_THEME", "COLORFGBG"):
        monkeypatch.delitem(os.environ, name, raising=False)
    # A test that writes to an open disk says itself when the editor looks.
    monkeypatch.setattr("fatview.ui.watcher.LOOK_SECONDS", 3600)
    return folder


@pytest.fixture(scope="session")
def demo_builder():
    return build_demo()


@pytest.fixture
def demo(demo_builder, tmp_path):
    path = tmp_path / "demo.img"
    demo_builder.save(str(path))
    return path
