"""The scenario's files, which an instance can reach only through the host."""

import errno
import io
import posixpath
from collections.abc import Iterator
from importlib.resources.abc import Traversable, TraversableResources
from os import PathLike
from typing import Any

from wit_world.imports import script


def in_scenario(path: str | PathLike[str]) -> str | None:
    """The path as the host spells it, or None if it leads outside. The root is `/` and empty."""
    path = posixpath.normpath(path).lstrip("/")
    if path.partition("/")[0] == "..":
        return None
    return "" if path == "." else path


def read(path: str) -> bytes:
    inside = in_scenario(path)
    content = script.read(inside) if inside else None
    if content is None:
        raise FileNotFoundError(errno.ENOENT, "No such file in the scenario", path)
    return content


class ScenarioPath(Traversable):
    """A file or folder of a package, as `importlib.resources` gives it."""

    def __init__(self, path: str) -> None:
        self._path = path

    def __str__(self) -> str:
        return self._path

    @property
    def name(self) -> str:
        return posixpath.basename(self._path)

    def iterdir(self) -> Iterator[Traversable]:
        inside = in_scenario(self._path)
        return map(self.joinpath, [] if inside is None else script.entries(inside))

    def is_dir(self) -> bool:
        return any(True for _ in self.iterdir())

    def is_file(self) -> bool:
        inside = in_scenario(self._path)
        return bool(inside) and script.read(inside or "") is not None

    def joinpath(self, *descendants: str | PathLike[str]) -> Traversable:
        return ScenarioPath(posixpath.normpath(posixpath.join(self._path, *descendants)))

    def read_bytes(self) -> bytes:
        return read(self._path)

    def read_text(self, encoding: str | None = None, errors: str | None = None) -> str:
        return str(self.open("r", encoding or "utf-8", errors).read())

    def open(self, mode: str = "r", *arguments: Any, **options: Any) -> Any:
        if mode not in ("r", "rb"):
            raise OSError(errno.EROFS, "A script cannot write to the scenario", self._path)
        content = io.BytesIO(read(self._path))
        return content if mode == "rb" else io.TextIOWrapper(content, *arguments, **options)


class PackageResources(TraversableResources):
    def __init__(self, folder: str) -> None:
        self._folder = folder

    def files(self) -> Traversable:
        return ScenarioPath(self._folder)
