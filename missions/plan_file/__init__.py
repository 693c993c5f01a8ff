"""Read and write `mission.geojson`, the plan itself. docs/plan-file.md describes the format."""

from missions.plan_file.decode import load
from missions.plan_file.encode import FILE_NAME, dumps, features

__all__ = ["FILE_NAME", "dumps", "features", "load"]
