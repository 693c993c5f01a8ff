from types import SimpleNamespace

import numpy as np
import pytest

from tests.missions.conftest import Land
from tests.missions.matching.made_up import Shot, shots_of

RING = [(900 * np.cos(turn), 900 * np.sin(turn)) for turn in np.arange(6) * np.pi / 3]
IDS = ["east", "=1+1", "</script><img src=x onerror=alert(1)>", 'Łódź, "old"', "007", "last"]


@pytest.fixture(scope="session")
def ring(tmp_path_factory):
    """Six targets far apart on ground 100 m high. A wall 60 m high runs 100 m east of the first."""
    land = Land(tmp_path_factory.mktemp("ring"))
    terrain = land.raster(lambda x, y: 100 + 60 * (abs(x - 1000) < 15), half_m=1500)
    plan = land.plan(land.layer(RING, id=IDS), terrain=terrain, drones=2)
    plan.save(land.folder / "plan")

    def shot(x, y, height_m=100, yaw_deg=0, pitch_deg=-90, time_s=0):
        lonlat = tuple(land.frame.to_lonlat([[x, y]])[0].tolist())
        return Shot(lonlat, 100 + height_m, yaw_deg, pitch_deg, time_s)

    return SimpleNamespace(
        land=land, plan=plan, folder=land.folder / "plan", shots=shots_of(plan), shot=shot
    )
