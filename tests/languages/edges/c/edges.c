#include "stuntdb.h"

#include <stdio.h>

static stuntdb_response *copy(const stuntdb_statement *statement) {
  stuntdb_value entries = stuntdb_store_scan("original");
  for (size_t at = 0; at < entries.length; at++) {
    stuntdb_store_put("copied", entries.entries[at].key, entries.entries[at].value);
  }
  return stuntdb_count(0);
}

static stuntdb_response *members(const stuntdb_statement *statement) {
  stuntdb_value ids = stuntdb_values_of(statement, "id");
  stuntdb_response *response = stuntdb_rows();
  for (size_t at = 0; at < ids.length; at++) {
    STUNTDB_ROW(response, ids.items[at], stuntdb_text("1.5"), stuntdb_null());
  }
  (void)printf("%zu members", ids.length);
  return response;
}

static stuntdb_response *through(const stuntdb_statement *statement) {
  stuntdb_store_put("texts", "", stuntdb_value_of(statement, "body"));
  return STUNTDB_ROW(stuntdb_rows(), stuntdb_store_get("texts", ""));
}

static stuntdb_response *narrow(const stuntdb_statement *statement) {
  return STUNTDB_ROW(STUNTDB_ROW(stuntdb_rows(), stuntdb_integer(1)), stuntdb_integer(2));
}

STUNTDB_ROUTES({.sql = "call copy()", .handler = copy},
               {
                   .table = "members",
                   .columns = "id int8 NOT NULL, \"a, \"\"b\" numeric(10, 2), spare text",
                   .handler = members,
               },
               {
                   .sql = "select body from through where body = $1",
                   .arguments = "text",
                   .columns = "body text",
                   .handler = through,
               },
               {.sql = "select a, b from narrow", .handler = narrow});
