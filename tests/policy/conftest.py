import importlib.util

import pytest

needs_heyoka = pytest.mark.skipif(not importlib.util.find_spec("heyoka"), reason="heyoka is not installed")


@pytest.fixture(params=[pytest.param("heyoka", marks=needs_heyoka), "scipy"])
def backend(request, monkeypatch):
    """Runs a test once on each backend."""
    monkeypatch.setenv("BIOECON_BACKEND", request.param)
    return request.param
