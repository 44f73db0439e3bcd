"""Settings and the log."""

from ._wit import host


def text_of(value: object, what: str) -> str:
    """A string that the bindings take: they stop the instance at anything else."""
    if not isinstance(value, str):
        raise TypeError(f"{what} must be a str, not {type(value).__name__}")
    return value if value.isascii() else value.encode(errors="backslashreplace").decode()


def setting(name: str) -> str | None:
    """A setting of the scenario or of the connection, such as `user` or `dialect`."""
    return host.setting(text_of(name, "a setting's name"))


def log(*parts: object) -> None:
    """Writes to stuntdb's log, as `print` does."""
    host.log(text_of(" ".join(map(str, parts)), "a message"))
