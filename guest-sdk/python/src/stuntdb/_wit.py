"""The plugin interface: the generated bindings in the interpreter, and stand-ins elsewhere."""

import sys

if sys.platform == "wasi":
    from wit_world.imports import host, store
    from wit_world.imports import types as wit
else:
    from . import _native_types as wit
    from ._native_host import host, store

__all__ = ["host", "store", "wit"]
