"""Prints pip's pins for the oldest libraries that pyproject.toml allows."""

import tomllib
from pathlib import Path


def requirements():
    text = (Path(__file__).parents[2] / "pyproject.toml").read_text()
    project = tomllib.loads(text)["project"]
    extras = [group for name, group in project["optional-dependencies"].items() if name != "dev"]
    return [each for group in (project["dependencies"], *extras) for each in group]


def floors():
    """Each library's least version on the oldest Python, to which no marker applies."""
    return dict(each.split(">=") for each in requirements() if ">=" in each and ";" not in each)


if __name__ == "__main__":
    for name, version in floors().items():
        print(f"{name}=={version}.*")
