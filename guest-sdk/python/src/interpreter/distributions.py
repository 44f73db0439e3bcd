"""Gives `importlib.metadata` the scenario's packages. Many ask it for their own version."""

import posixpath
import re
from collections.abc import Iterator
from importlib.metadata import Distribution, DistributionFinder, PathDistribution
from typing import Any

from wit_world.imports import script

from . import files


def _canonical(name: str) -> str:
    return re.sub(r"[-_.]+", "_", name).lower()


class InstalledPackages(DistributionFinder):
    def find_spec(self, *arguments: object, **options: object) -> None:
        """It finds no modules, but only a member of `sys.meta_path` is asked for distributions."""

    def find_distributions(
        self, context: DistributionFinder.Context | None = None
    ) -> Iterator[Distribution]:
        context = context or DistributionFinder.Context()
        wanted = _canonical(context.name or "")
        for folder in map(files.in_scenario, context.path):
            for entry in [] if folder is None else script.entries(folder):
                name = _canonical(entry.partition("-")[0])
                if entry.endswith(".dist-info/") and wanted in ("", name):
                    # It has all that `PathDistribution` needs to read the metadata.
                    path: Any = files.ScenarioPath(posixpath.join(folder or "", entry[:-1]))
                    yield PathDistribution(path)
