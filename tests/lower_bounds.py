"""Print pip constraints that hold each of the product's dependencies at its lower bound."""

import re
import tomllib

from tests.builders import ROOT

if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    for requirement in (
        project["dependencies"] + extras["cluster"] + extras["matlab"] + extras["parquet"]
    ):
        print(re.sub(r"(\[.*\])?>=", "==", requirement))
