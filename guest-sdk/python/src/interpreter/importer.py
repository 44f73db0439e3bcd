"""Runs the script, and imports the modules that it takes from the scenario."""

import contextlib
import posixpath
import sys
from collections.abc import Iterator
from importlib.abc import Loader, PathEntryFinder
from importlib.machinery import ModuleSpec
from importlib.util import decode_source, module_from_spec
from types import ModuleType

from wit_world.imports import script

from . import files, progress
from .distributions import InstalledPackages

_LIBRARY = "_lib"
#: The package that stands for the scenario's root, so that a script can use relative imports.
_ROOT_PACKAGE = "__scenario__"
_NATIVE_ENDINGS = (".so", ".pyd", ".dylib")

#: Every file of the scenario that has been compiled. Failures are reported in these.
compiled_files: set[str] = set()
#: A file that is imported under two names, relative and absolute, must still run only once.
_modules_by_file: dict[str, ModuleType] = {}


def run_script(path: str) -> None:
    folder = posixpath.dirname(path)
    searched = [folder or ".", posixpath.join(folder, _LIBRARY), ".", _LIBRARY]
    sys.path[:] = dict.fromkeys(searched)
    sys.path_hooks[:] = [FolderFinder]
    sys.path_importer_cache.clear()
    sys.meta_path.append(InstalledPackages())

    root = ModuleSpec(_ROOT_PACKAGE, None)
    root.submodule_search_locations = ["."]
    sys.modules[_ROOT_PACKAGE] = module_from_spec(root)
    # Not named after its file, which could hide a standard module. Dataclasses look it up.
    module = sys.modules["__script__"] = _modules_by_file[path] = ModuleType("__script__")
    module.__file__ = path
    module.__package__ = ".".join([_ROOT_PACKAGE, *filter(None, folder.split("/"))])
    content = files.read(path)
    source: str | bytes = content
    # A script is UTF-8, whatever its first lines say. If it is not, the compiler tells where.
    with contextlib.suppress(UnicodeDecodeError):
        source = content.decode("utf-8-sig")
    _execute(source, path, module)


def _execute(source: str | bytes, path: str, module: ModuleType) -> None:
    compiled_files.add(path)
    code = compile(source, path, "exec", dont_inherit=True)
    if _LIBRARY not in path.split("/"):
        progress.watch(code)
    exec(code, vars(module))


class FileLoader(Loader):
    def __init__(self, path: str, source: bytes) -> None:
        self._path = path
        self._source = source

    def exec_module(self, module: ModuleType) -> None:
        first = _modules_by_file.setdefault(self._path, module)
        if first is not module:
            sys.modules[module.__name__] = first
            return
        try:
            _execute(self._source, self._path, module)
        except BaseException:
            del _modules_by_file[self._path]
            raise

    def get_source(self, name: str) -> str:
        return decode_source(self._source)

    def get_data(self, path: str) -> bytes:
        """For `pkgutil.get_data`."""
        return files.read(path)

    def get_resource_reader(self, name: str) -> files.PackageResources:
        """For `importlib.resources`."""
        return files.PackageResources(posixpath.dirname(self._path))


class FolderFinder(PathEntryFinder):
    """Finds modules in one folder of `sys.path` or of a package's `__path__`."""

    def __init__(self, path: str) -> None:
        folder = files.in_scenario(path)
        if folder is None:
            raise ImportError(f"{path} is outside the scenario")
        self._folder = folder

    def find_spec(self, fullname: str, target: ModuleType | None = None) -> ModuleSpec | None:
        name = fullname.rpartition(".")[2]
        stem = posixpath.join(self._folder, name)
        # Asking for a file that is missing has the host reload the script when it appears.
        for path, is_package in ((f"{stem}/__init__.py", True), (f"{stem}.py", False)):
            if (source := script.read(path)) is not None:
                spec = ModuleSpec(fullname, FileLoader(path, source), origin=path)
                spec.has_location = True
                spec.submodule_search_locations = [stem] if is_package else None
                return spec
        entries = script.entries(self._folder)
        for entry in entries:
            if entry.endswith(_NATIVE_ENDINGS) and entry.partition(".")[0] == name:
                raise ImportError(
                    f"{posixpath.join(self._folder, entry)} is a native extension, which cannot "
                    "run in the sandbox; use a package that is pure Python",
                    name=fullname,
                )
        if f"{name}/" not in entries:
            return None
        namespace = ModuleSpec(fullname, None)
        namespace.submodule_search_locations = [stem]
        return namespace

    def iter_modules(self, prefix: str = "") -> Iterator[tuple[str, bool]]:
        """For `pkgutil.iter_modules`: each module's name, and whether it is a package."""
        found: dict[str, bool] = {}
        for entry in script.entries(self._folder):
            if entry.endswith("/"):
                folder = posixpath.join(self._folder, entry[:-1])
                if "." not in entry and "__init__.py" in script.entries(folder):
                    found[entry[:-1]] = True
            elif entry.endswith(".py") and entry.count(".") == 1 and entry != "__init__.py":
                found.setdefault(entry.removesuffix(".py"), False)
        return ((prefix + name, found[name]) for name in sorted(found))
