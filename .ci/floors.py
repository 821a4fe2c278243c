"""Print each dependency at the lowest version that pyproject.toml allows, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["dask"], *extras["heic"], *extras["video"], *extras["vision"]]:
    floor = re.fullmatch(r"([\w-]+)(?:\[.*\])?>=([\d.]+).*", requirement)
    if floor is None:
        raise SystemExit(f"pyproject.toml: {requirement} declares no lowest version")
    print(f"{floor[1]}=={floor[2]}")
