#include "stuntdb.h"

static stuntdb_response *book(const stuntdb_statement *statement) {
  stuntdb_response *response = stuntdb_rows();
  if (stuntdb_as_integer(stuntdb_value_of(statement, "id")) == 1)
    STUNTDB_ROW(response, stuntdb_integer(1), stuntdb_text("Dune"));
  return response;
}

STUNTDB_ROUTES({.sql = "select id, title from books where id = $1", .handler = book});
