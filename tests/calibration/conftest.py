from pathlib import Path

import pytest

from isl_drivers import EL5625


@pytest.fixture
def chip(sim):
    return EL5625(sim.spi(), vref_low=2, vref_high=13)


@pytest.fixture
def saved():
    """Put text or bytes in a file, and give its name."""

    def save(content):
        Path("table").write_bytes(content.encode() if isinstance(content, str) else content)
        return "table"

    return save
