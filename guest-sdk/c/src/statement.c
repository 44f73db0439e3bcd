// The statement as a handler gets it. The host's strings end in a NUL: see `cabi_realloc`.

#include "internal.h"

#include <string.h>

static const char *const *texts_of(stuntdb_wit_list_string_t raw) {
  const char **texts = sdk_allocate(raw.len, sizeof *texts);
  for (size_t at = 0; at < raw.len; at++) {
    texts[at] = (const char *)raw.ptr[at].ptr;
  }
  return texts;
}

static stuntdb_value value_of(const wit_value_t *raw) {
  switch (raw->tag) {
  case WIT_VALUE_BOOLEAN:
    return stuntdb_boolean(raw->val.boolean);
  case WIT_VALUE_INTEGER:
    return stuntdb_integer(raw->val.integer);
  case WIT_VALUE_REAL:
    return stuntdb_real(raw->val.real);
  case WIT_VALUE_TEXT:
    return (stuntdb_value){.tag = STUNTDB_TAG_TEXT,
                           .length = raw->val.text.len,
                           .text = (const char *)raw->val.text.ptr};
  case WIT_VALUE_BINARY:
    return stuntdb_binary(raw->val.binary.ptr, raw->val.binary.len);
  default:
    return stuntdb_null();
  }
}

stuntdb_statement sdk_statement(const wit_statement_t *raw) {
  stuntdb_argument *arguments = sdk_allocate(raw->arguments.len, sizeof *arguments);
  for (size_t at = 0; at < raw->arguments.len; at++) {
    const wit_argument_t *argument = &raw->arguments.ptr[at];
    arguments[at] = (stuntdb_argument){
        .value = value_of(&argument->value),
        .column = argument->column.is_some ? (const char *)argument->column.val.ptr : NULL,
        .usage = argument->usage,
    };
  }
  return (stuntdb_statement){
      .sql = (const char *)raw->sql.ptr,
      .normalized = (const char *)raw->normalized.ptr,
      .kind = STUNTDB_KIND_QUERY + raw->kind,
      .tables = texts_of(raw->tables),
      .table_count = raw->tables.len,
      .selected = texts_of(raw->selected),
      .selected_count = raw->selected.len,
      .arguments = arguments,
      .argument_count = raw->arguments.len,
      .connection = raw->connection,
      .in_transaction = raw->in_transaction,
  };
}

stuntdb_value stuntdb_values_of(const stuntdb_statement *statement, const char *column) {
  sdk_buffer values = {0};
  for (size_t at = 0; at < statement->argument_count; at++) {
    const stuntdb_argument *argument = &statement->arguments[at];
    if (argument->column && strcmp(argument->column, column) == 0) {
      sdk_append(&values, &argument->value, sizeof(stuntdb_value));
    }
  }
  return stuntdb_list(values.data, values.size / sizeof(stuntdb_value));
}

stuntdb_value stuntdb_value_of(const stuntdb_statement *statement, const char *column) {
  stuntdb_value values = stuntdb_values_of(statement, column);
  return values.length > 0 ? values.items[0] : stuntdb_null();
}

const char *stuntdb_kind_name(stuntdb_kind kind) {
  static const char *const names[] = {"every", "query",      "insert",      "update",  "delete",
                                      "call",  "definition", "transaction", "setting", "other"};
  return names[kind];
}

const char *stuntdb_usage_name(stuntdb_usage usage) {
  static const char *const names[] = {"assigned",   "equal",   "not-equal",     "less",
                                      "less-equal", "greater", "greater-equal", "like",
                                      "limit",      "offset",  "other"};
  return names[usage];
}
