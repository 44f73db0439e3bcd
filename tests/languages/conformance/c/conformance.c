#include "stuntdb.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#define NOTE "id int8, body text"

static const char *key_of(int64_t id) { return stuntdb_format("%" PRId64, id); }

static int64_t integer_of(const stuntdb_statement *statement, const char *column) {
  return stuntdb_as_integer(stuntdb_value_of(statement, column));
}

static stuntdb_response *add_note_row(stuntdb_response *response, stuntdb_value note) {
  return STUNTDB_ROW(response, stuntdb_member(note, "id"), stuntdb_member(note, "body"));
}

static stuntdb_response *echo(const stuntdb_statement *statement) {
  stuntdb_value cells[11];
  for (size_t at = 0; at < 11; at++) {
    cells[at] = statement->arguments[at].value;
  }
  return stuntdb_row(stuntdb_rows(), cells, 11);
}

static stuntdb_response *series(const stuntdb_statement *statement) {
  stuntdb_response *response = stuntdb_rows();
  int64_t last = integer_of(statement, "n");
  for (int64_t n = 1; n <= last; n++) {
    STUNTDB_ROW(response, stuntdb_integer(n), stuntdb_text(stuntdb_format("row %" PRId64, n)));
  }
  return response;
}

static stuntdb_response *add_note(const stuntdb_statement *statement) {
  int64_t id = stuntdb_store_next_id("notes");
  stuntdb_value body = stuntdb_value_of(statement, "body");
  stuntdb_store_put("notes", key_of(id), STUNTDB_MAP({"id", stuntdb_integer(id)}, {"body", body}));
  return STUNTDB_ROW(stuntdb_count(1), stuntdb_integer(id));
}

static stuntdb_response *one_note(const stuntdb_statement *statement) {
  stuntdb_value note = stuntdb_store_get("notes", key_of(integer_of(statement, "id")));
  return stuntdb_is_null(note) ? stuntdb_rows() : add_note_row(stuntdb_rows(), note);
}

static stuntdb_response *all_notes(const stuntdb_statement *statement) {
  stuntdb_response *response = stuntdb_rows();
  stuntdb_value notes = stuntdb_store_scan("notes");
  for (size_t at = 0; at < notes.length; at++) {
    add_note_row(response, notes.entries[at].value);
  }
  return response;
}

static stuntdb_response *delete_note(const stuntdb_statement *statement) {
  return stuntdb_count(stuntdb_store_delete("notes", key_of(integer_of(statement, "id"))));
}

static stuntdb_response *setting(const stuntdb_statement *statement) {
  const char *name = stuntdb_as_text(stuntdb_value_of(statement, "name"));
  return STUNTDB_ROW(stuntdb_rows(), stuntdb_text(stuntdb_setting(name)));
}

static stuntdb_shape all_text(const stuntdb_statement *statement) {
  stuntdb_shape shape = {"", ""};
  for (size_t at = 0; at < statement->argument_count; at++) {
    shape.arguments = stuntdb_format("%stext,", shape.arguments);
  }
  for (size_t at = 0; at < statement->selected_count; at++) {
    shape.columns = stuntdb_format("%s%s text,", shape.columns, statement->selected[at]);
  }
  return shape;
}

static stuntdb_response *described(const stuntdb_statement *statement) {
  stuntdb_value cells[statement->selected_count];
  for (size_t at = 0; at < statement->selected_count; at++) {
    cells[at] = stuntdb_text(statement->selected[at]);
  }
  return stuntdb_row(stuntdb_rows(), cells, statement->selected_count);
}

static stuntdb_response *inspected(const stuntdb_statement *statement) {
  const char *words = stuntdb_kind_name(statement->kind);
  for (size_t at = 0; at < statement->table_count; at++) {
    words = stuntdb_format("%s %s", words, statement->tables[at]);
  }
  for (size_t at = 0; at < statement->argument_count; at++) {
    stuntdb_argument argument = statement->arguments[at];
    const char *column = argument.column ? argument.column : "-";
    words = stuntdb_format("%s %s:%s", words, column, stuntdb_usage_name(argument.usage));
  }
  words = stuntdb_format("%s %s", words, statement->in_transaction ? "true" : "false");
  return STUNTDB_ROW(stuntdb_rows(), stuntdb_text(words));
}

static stuntdb_response *refuse(const stuntdb_statement *statement) {
  stuntdb_response *response = stuntdb_error("23505", "already there");
  stuntdb_field(response, "constraint", "notes_pkey");
  return stuntdb_field(response, "detail", "Key (id)=(1) already exists.");
}

static stuntdb_response *warn(const stuntdb_statement *statement) {
  return stuntdb_delay_ms(stuntdb_warning(stuntdb_count(0), "01000", "careful"), 50);
}

static stuntdb_response *hang_up(const stuntdb_statement *statement) {
  return stuntdb_disconnect();
}

static stuntdb_response *crash(const stuntdb_statement *statement) {
  stuntdb_log("about to crash");
  stuntdb_fail("boom");
}

static stuntdb_response *maybe(const stuntdb_statement *statement) {
  if (integer_of(statement, "n") != 1) {
    return NULL;
  }
  return STUNTDB_ROW(stuntdb_rows(), stuntdb_text("first"));
}

static stuntdb_value in_capitals(stuntdb_value text) {
  if (stuntdb_is_null(text)) {
    return text;
  }
  char *capitals = stuntdb_format("%s", stuntdb_as_text(text));
  for (char *letter = capitals; *letter; letter++) {
    *letter = (char)toupper((unsigned char)*letter);
  }
  return stuntdb_text(capitals);
}

static stuntdb_response *loud_memos(const stuntdb_statement *statement) {
  stuntdb_response *response = stuntdb_rows();
  stuntdb_value memos = stuntdb_answer_named_rows(stuntdb_forward());
  for (size_t at = 0; at < memos.length; at++) {
    stuntdb_value memo = memos.items[at];
    STUNTDB_ROW(response, stuntdb_member(memo, "id"), in_capitals(stuntdb_member(memo, "body")));
  }
  return response;
}

static stuntdb_response *late_memo(const stuntdb_statement *statement) {
  return stuntdb_delay_ms(stuntdb_warning(stuntdb_forwarded(), "01000", "forwarded"), 1);
}

static stuntdb_response *update_memos(const stuntdb_statement *statement) {
  const stuntdb_answer *answer = stuntdb_forward();
  if (answer->error) {
    return stuntdb_error("40001", stuntdb_format("was %s", answer->error->sqlstate));
  }
  return stuntdb_answer_count(answer) == 0 ? stuntdb_error("P0002", "nothing changed") : NULL;
}

static stuntdb_response *delete_memos(const stuntdb_statement *statement) {
  stuntdb_forward();
  return stuntdb_disconnect();
}

static stuntdb_response *add_tags(const stuntdb_statement *statement) {
  stuntdb_value tags = stuntdb_rows_of(statement);
  for (size_t at = 0; at < tags.length; at++) {
    int64_t id = stuntdb_as_integer(stuntdb_member(tags.items[at], "id"));
    stuntdb_store_put("tags", key_of(id), tags.items[at]);
  }
  return stuntdb_count(tags.length);
}

static stuntdb_response *single(const stuntdb_statement *statement) {
  int64_t id = integer_of(statement, "id");
  if (statement->kind == STUNTDB_KIND_QUERY) {
    return STUNTDB_ROW(stuntdb_rows(), stuntdb_integer(id));
  }
  return stuntdb_count((uint64_t)id);
}

static stuntdb_response *page(const stuntdb_statement *statement) {
  int64_t offset = integer_of(statement, "offset");
  int64_t limit = integer_of(statement, "limit");
  const char *both = stuntdb_format("%" PRId64 ",%" PRId64, limit, offset);
  return STUNTDB_ROW(stuntdb_rows(), stuntdb_text(both));
}

static stuntdb_response *after_two_rows(stuntdb_response *failure) {
  return STUNTDB_ROW(STUNTDB_ROW(failure, stuntdb_integer(1)), stuntdb_integer(2));
}

static stuntdb_response *broken(const stuntdb_statement *statement) {
  return after_two_rows(stuntdb_error("XX001", "broken"));
}

static stuntdb_response *dropped(const stuntdb_statement *statement) {
  return after_two_rows(stuntdb_disconnect());
}

static stuntdb_response *several(const stuntdb_statement *statement) {
  stuntdb_response *response = stuntdb_rows();
  stuntdb_result(response, "a int8");
  STUNTDB_ROW(response, stuntdb_integer(1));
  stuntdb_result(response, "b text");
  STUNTDB_ROW(response, stuntdb_text("x"));
  return STUNTDB_ROW(response, stuntdb_text("y"));
}

static stuntdb_response *doubled(const stuntdb_statement *statement) {
  int64_t number = stuntdb_as_integer(statement->arguments[0].value);
  return stuntdb_out(stuntdb_count(0), "twice int8", stuntdb_integer(2 * number));
}

static stuntdb_response *announce(const stuntdb_statement *statement) {
  return stuntdb_notify(stuntdb_count(0), "news", "hello");
}

static stuntdb_response *pets(const stuntdb_statement *statement) {
  return STUNTDB_ROW(stuntdb_rows(), stuntdb_integer(7), stuntdb_text("Leo"), stuntdb_integer(1));
}

static stuntdb_response *users(const stuntdb_statement *statement) {
  stuntdb_response *response = stuntdb_columns(stuntdb_rows(), "email, nmae");
  return STUNTDB_ROW(response, stuntdb_text("mail"), stuntdb_text("Ann"));
}

static stuntdb_response *anything(const stuntdb_statement *statement) {
  for (size_t at = 0; at < statement->table_count; at++) {
    if (strcmp(statement->tables[at], "maybe") == 0) {
      return STUNTDB_ROW(stuntdb_columns(stuntdb_rows(), "answer text"), stuntdb_text("any"));
    }
  }
  return NULL;
}

STUNTDB_ROUTES(
    {
        .sql = "select * from echo($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)",
        .arguments = "bool, int8, float8, text, bytea, numeric, date, timestamptz, uuid, jsonb, "
                     "text[]",
        .columns = "c1 bool, c2 int8, c3 float8, c4 text, c5 bytea, c6 numeric, c7 date, "
                   "c8 timestamptz, c9 uuid, c10 jsonb, c11 text[]",
        .handler = echo,
    },
    {
        .sql = "select n, label from series where n <= $1",
        .arguments = "int8",
        .columns = "n int8, label text",
        .handler = series,
    },
    {
        .sql = "insert into notes (body) values ($1) returning id",
        .arguments = "text",
        .columns = "id int8",
        .handler = add_note,
    },
    {
        .sql = "select id, body from notes where id = $1",
        .arguments = "int8",
        .columns = NOTE,
        .handler = one_note,
    },
    {.sql = "select id, body from notes", .columns = NOTE, .handler = all_notes},
    {.table = "notes", .kind = STUNTDB_KIND_DELETE, .arguments = "int8", .handler = delete_note},
    {
        .sql = "select value from settings where name = $1",
        .arguments = "text",
        .columns = "value text",
        .handler = setting,
    },
    {.regex = "from described\\b", .describe = all_text, .handler = described},
    {.table = "inspected", .columns = "summary text", .handler = inspected},
    {.sql = "call refuse()", .handler = refuse}, {.sql = "call warn()", .handler = warn},
    {.sql = "call hang_up()", .handler = hang_up}, {.sql = "call crash()", .handler = crash},
    {
        .sql = "select answer from maybe where n = $1",
        .arguments = "int8",
        .columns = "answer text",
        .handler = maybe,
    },
    {.sql = "select id, body from memos", .handler = loud_memos},
    {.sql = "select body from memos where id = $1", .handler = late_memo},
    {.table = "memos", .kind = STUNTDB_KIND_UPDATE, .handler = update_memos},
    {.table = "memos", .kind = STUNTDB_KIND_DELETE, .handler = delete_memos},
    {.table = "tags", .kind = STUNTDB_KIND_INSERT, .handler = add_tags},
    {.table = "single", .handler = single},
    {
        .sql = "select page from pages limit $1 offset $2",
        .arguments = "int8, int8",
        .columns = "page text",
        .handler = page,
    },
    {.sql = "select n from broken", .columns = "n int8", .handler = broken},
    {.sql = "select n from dropped", .columns = "n int8", .handler = dropped},
    {.sql = "call several()", .handler = several},
    {.regex = "^call doubled\\b", .handler = doubled},
    {.sql = "call announce()", .handler = announce},
    {.table = "pets", .kind = STUNTDB_KIND_QUERY, .columns = "id, name, type_id", .handler = pets},
    {.sql = "select name, email from users", .handler = users}, {.any = true, .handler = anything});
