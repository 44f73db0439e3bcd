from stuntdb import sql


@sql("select id, title from books where id = $1")
def book(id: int) -> list[dict[str, object]]:
    return [{"id": id, "title": "Dune"}] if id == 1 else []
