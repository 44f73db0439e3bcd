// Building a response, and handing it to the host.

#include "internal.h"

#include <string.h>

struct stuntdb_response {
  /// One of `WIT_OUTCOME_*`.
  uint8_t outcome;
  uint64_t count;
  wit_list_column_t columns;
  sdk_buffer cells;
  size_t rows;
  size_t width;
  wit_diagnostic_t error;
  sdk_buffer warnings;
  uint32_t delay_ms;
};

static stuntdb_response *start(uint8_t outcome) {
  stuntdb_response *response = sdk_allocate(1, sizeof *response);
  response->outcome = outcome;
  return response;
}

static stuntdb_wit_string_t copy_of(const char *text) {
  return sdk_string(sdk_copy(text, sdk_string(text).len));
}

stuntdb_response *stuntdb_rows(void) { return start(WIT_OUTCOME_ROWS); }

stuntdb_response *stuntdb_count(uint64_t count) {
  stuntdb_response *response = start(WIT_OUTCOME_CHANGED);
  response->count = count;
  return response;
}

stuntdb_response *stuntdb_error(const char *sqlstate, const char *message) {
  stuntdb_response *response = start(WIT_OUTCOME_ERROR);
  response->error = (wit_diagnostic_t){.sqlstate = copy_of(sqlstate), .message = copy_of(message)};
  return response;
}

stuntdb_response *stuntdb_disconnect(void) { return start(WIT_OUTCOME_DISCONNECT); }

stuntdb_response *stuntdb_row(stuntdb_response *response, const stuntdb_value *cells,
                              size_t count) {
  size_t number = ++response->rows;
  if (response->outcome != WIT_OUTCOME_ROWS && response->outcome != WIT_OUTCOME_CHANGED) {
    stuntdb_fail("a response has rows or a count, or an error, or disconnect: only one");
  }
  if (count == 0) {
    stuntdb_fail("a row needs at least one cell");
  }
  if (number > 1 && count != response->width) {
    stuntdb_fail("row %zu has %zu cells, but row 1 has %zu", number, count, response->width);
  }
  response->width = count;
  for (size_t at = 0; at < count; at++) {
    if (cells[at].tag == STUNTDB_TAG_LIST || cells[at].tag == STUNTDB_TAG_MAP) {
      stuntdb_fail("row %zu, cell %zu: give an array or JSON as its text", number, at + 1);
    }
    sdk_pack(&response->cells, cells[at]);
  }
  return response;
}

stuntdb_response *stuntdb_columns(stuntdb_response *response, const char *columns) {
  response->columns = sdk_columns(columns);
  return response;
}

stuntdb_response *stuntdb_warning(stuntdb_response *response, const char *sqlstate,
                                  const char *message) {
  wit_diagnostic_t warning = {.sqlstate = copy_of(sqlstate), .message = copy_of(message)};
  sdk_append(&response->warnings, &warning, sizeof warning);
  return response;
}

static wit_list_diagnostic_t warnings_of(const stuntdb_response *response) {
  sdk_buffer warnings = response->warnings;
  return (wit_list_diagnostic_t){warnings.data, warnings.size / sizeof(wit_diagnostic_t)};
}

stuntdb_response *stuntdb_field(stuntdb_response *response, const char *name, const char *text) {
  wit_list_diagnostic_t warnings = warnings_of(response);
  if (warnings.len == 0 && response->outcome != WIT_OUTCOME_ERROR) {
    stuntdb_fail("the field %s needs an error or a warning to belong to", name);
  }
  wit_diagnostic_t *owner = warnings.len > 0 ? &warnings.ptr[warnings.len - 1] : &response->error;
  stuntdb_wit_tuple2_string_string_t field = {copy_of(name), copy_of(text)};
  size_t size = owner->fields.len * sizeof field;
  sdk_buffer fields = {owner->fields.ptr, size, size};
  sdk_append(&fields, &field, sizeof field);
  owner->fields.ptr = fields.data;
  owner->fields.len++;
  return response;
}

stuntdb_response *stuntdb_delay_ms(stuntdb_response *response, uint32_t delay_ms) {
  response->delay_ms = delay_ms;
  return response;
}

/// Zero if a `*` hides it.
static size_t selected_width(const stuntdb_statement *statement) {
  for (size_t at = 0; at < statement->selected_count; at++) {
    if (strcmp(statement->selected[at], "*") == 0) {
      return 0;
    }
  }
  return statement->selected_count;
}

/// Cells cross as one run, so only here can a row of the wrong width be told from a right one.
static wit_result_set_t result_of(const stuntdb_response *response, const stuntdb_route *route,
                                  const stuntdb_statement *statement) {
  wit_list_column_t columns = response->columns;
  if (columns.len == 0) {
    columns = sdk_columns(route->columns);
  }
  if (columns.len == 0 && route->describe) {
    columns = sdk_columns(route->describe(statement).columns);
  }
  size_t width = columns.len > 0 ? columns.len : selected_width(statement);
  if (response->rows > 0 && width > 0 && response->width != width) {
    stuntdb_fail("row 1 has %zu cells, but there are %zu columns", response->width, width);
  }
  wit_cells_t cells = {WIT_CELLS_PACKED, {.packed = {response->cells.data, response->cells.size}}};
  return (wit_result_set_t){columns, cells};
}

wit_response_t sdk_response(const stuntdb_response *response, const stuntdb_route *route,
                            const stuntdb_statement *statement) {
  wit_outcome_t outcome = {.tag = response->outcome};
  bool changes = statement->kind >= STUNTDB_KIND_INSERT && statement->kind <= STUNTDB_KIND_DELETE;
  if (outcome.tag == WIT_OUTCOME_ERROR) {
    outcome.val.error = response->error;
  } else if (outcome.tag == WIT_OUTCOME_ROWS && !changes) {
    outcome.val.rows = result_of(response, route, statement);
  } else if (outcome.tag != WIT_OUTCOME_DISCONNECT) {
    wit_change_t change = {
        .count = outcome.tag == WIT_OUTCOME_ROWS ? response->rows : response->count,
        .returned = {response->rows > 0, result_of(response, route, statement)},
    };
    outcome = (wit_outcome_t){WIT_OUTCOME_CHANGED, {.changed = change}};
  }
  return (wit_response_t){outcome, warnings_of(response), response->delay_ms};
}
