// The statement as a handler gets it.

#include "internal.h"

#include <string.h>

sdk_call sdk_current;

void sdk_begin(const sdk_form *form, const wit_statement_t *raw) {
  stuntdb_statement statement = form->statement;
  stuntdb_argument *arguments = sdk_allocate(statement.argument_count, sizeof *arguments);
  stuntdb_wit_list_u8_t values = raw->values;
  for (size_t at = 0; at < statement.argument_count; at++) {
    arguments[at] = statement.arguments[at];
    arguments[at].value = sdk_unpack_next(&values);
  }
  statement.arguments = arguments;
  statement.sql = sdk_unpack_next(&values).text;
  statement.connection = raw->connection;
  statement.in_transaction = raw->in_transaction;
  sdk_current = (sdk_call){
      .form = form,
      .statement = statement,
      .reads = sdk_allocate(statement.argument_count, sizeof(uint8_t)),
  };
}

/// A handler that has cut a copy of the statement, to work through it in pieces, has seen all of
/// it.
static bool is_current(const stuntdb_statement *statement) {
  return statement->arguments == sdk_current.statement.arguments &&
         statement->argument_count == sdk_current.statement.argument_count;
}

static void note(const stuntdb_statement *statement, size_t at, uint8_t how) {
  if (is_current(statement)) {
    sdk_current.reads[at] |= how;
  }
}

static bool is_of_column(const stuntdb_argument *argument, const char *column) {
  return argument->column && strcmp(argument->column, column) == 0;
}

/// The index of the first argument that goes by this name, or else the number of arguments.
static size_t first_named(const stuntdb_statement *statement, const char *name) {
  size_t by_usage = statement->argument_count;
  for (size_t at = 0; at < statement->argument_count; at++) {
    stuntdb_usage usage = statement->arguments[at].usage;
    if (is_of_column(&statement->arguments[at], name)) {
      return at;
    }
    bool pages = usage == STUNTDB_USAGE_LIMIT || usage == STUNTDB_USAGE_OFFSET;
    if (pages && at < by_usage && strcmp(stuntdb_usage_name(usage), name) == 0) {
      by_usage = at;
    }
  }
  return by_usage;
}

stuntdb_value stuntdb_value_of(const stuntdb_statement *statement, const char *column) {
  size_t first = first_named(statement, column);
  if (first == statement->argument_count) {
    return stuntdb_null();
  }
  note(statement, first, SDK_READ_ALONE);
  return statement->arguments[first].value;
}

stuntdb_value stuntdb_values_of(const stuntdb_statement *statement, const char *column) {
  sdk_buffer values = {0};
  const stuntdb_argument *arguments = statement->arguments;
  size_t first = first_named(statement, column);
  for (size_t at = first; at < statement->argument_count; at++) {
    bool by_column = is_of_column(&arguments[first], column);
    if (by_column ? is_of_column(&arguments[at], column)
                  : arguments[at].usage == arguments[first].usage) {
      note(statement, at, SDK_READ_WITH_REST);
      sdk_append(&values, &arguments[at].value, sizeof(stuntdb_value));
    }
  }
  return stuntdb_list(values.data, SDK_COUNT(values, stuntdb_value));
}

static void add_cell(sdk_buffer *row, const stuntdb_argument *argument) {
  const stuntdb_entry *entries = row->data;
  for (size_t at = 0; at < SDK_COUNT(*row, stuntdb_entry); at++) {
    if (is_of_column(argument, entries[at].key)) {
      stuntdb_fail("the statement assigns \"%s\" twice, and stuntdb_rows_of cannot tell in which "
                   "rows; use stuntdb_values_of",
                   argument->column);
    }
  }
  stuntdb_entry entry = {argument->column, argument->value};
  sdk_append(row, &entry, sizeof entry);
}

stuntdb_value stuntdb_rows_of(const stuntdb_statement *statement) {
  const sdk_form *form = sdk_current.form;
  if (!form || !is_current(statement)) {
    stuntdb_fail("stuntdb_rows_of needs the statement that the handler was given");
  }
  if (form->inserts_from_query) {
    stuntdb_fail("this INSERT takes its rows from a query, so stuntdb_rows_of cannot give them; "
                 "use stuntdb_forward");
  }
  sdk_buffer *entries = sdk_allocate(form->row_count, sizeof *entries);
  for (size_t at = 0; at < statement->argument_count; at++) {
    const stuntdb_argument *argument = &statement->arguments[at];
    if (form->rows[at] == SDK_NO_ROW) {
      continue;
    }
    if (!argument->column || argument->usage != STUNTDB_USAGE_ASSIGNED) {
      stuntdb_fail("stuntdb_rows_of cannot tell which column is given $%zu; name the INSERT's "
                   "columns and give each a plain value, or read the statement's arguments",
                   at + 1);
    }
    note(statement, at, SDK_READ_WITH_REST);
    add_cell(&entries[form->rows[at]], argument);
  }
  stuntdb_value *rows = sdk_allocate(form->row_count, sizeof *rows);
  for (size_t at = 0; at < form->row_count; at++) {
    rows[at] = stuntdb_map(entries[at].data, SDK_COUNT(entries[at], stuntdb_entry));
  }
  return stuntdb_list(rows, form->row_count);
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
