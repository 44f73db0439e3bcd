"""The host's functions outside the interpreter, where `stuntdb.testing` controls them."""

from collections import Counter

from . import _native_types as wit


class MemoryStore:
    """One database's store, without transactions."""

    def __init__(self) -> None:
        self.collections: dict[str, dict[str, bytes]] = {}
        self.sequences: Counter[str] = Counter()

    def get(self, collection: str, key: str) -> bytes | None:
        return self.collections.get(collection, {}).get(key)

    def put(self, collection: str, key: str, value: bytes) -> None:
        self.collections.setdefault(collection, {})[key] = value

    def delete(self, collection: str, key: str) -> bool:
        return self.collections.get(collection, {}).pop(key, None) is not None

    def scan(self, collection: str) -> list[tuple[str, bytes]]:
        return list(self.collections.get(collection, {}).items())

    def next_id(self, sequence: str) -> int:
        self.sequences[sequence] += 1
        return self.sequences[sequence]


class MemoryHost:
    """The settings, the log, and the answer that stands in for the rest of the chain."""

    def __init__(self) -> None:
        self.settings: dict[str, str] = {}
        self.logged: list[str] = []
        self.answer: wit.Response | None = None

    def log(self, message: str) -> None:
        self.logged.append(message)

    def setting(self, name: str) -> str | None:
        return self.settings.get(name)

    def forward(self) -> wit.Response:
        if self.answer is None:
            raise RuntimeError(
                "there is no chain to forward to outside stuntdb; "
                "give its answer with stuntdb.testing.set_forward(...)"
            )
        return self.answer


host = MemoryHost()
store = MemoryStore()
