from stuntdb import sql, store


@sql("select id, title, author, pages from books where id = $1")
def by_key(id: int) -> object:
    return store.get("books", id) or []


@sql("select id, title, author, pages from books limit $1")
def first(count: int) -> object:
    ids = range(1, count + 1)
    return [(n, f"Title {n % 100}", f"Author {n % 100}", 100 + n % 900) for n in ids]


@sql("select version from plugin", columns=["version text"])
def version() -> str:
    return "version-0000"
