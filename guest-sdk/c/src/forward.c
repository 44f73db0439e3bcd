// Asking the rest of the chain. The host's strings end in a NUL: see `cabi_realloc`.

#include "internal.h"

#include <string.h>

struct sdk_forwarded {
  stuntdb_answer answer;
  wit_response_t raw;
  /// It is all zeros if the answer has no result.
  wit_result_set_t result;
  /// It is NULL until the handler has asked for rows.
  stuntdb_value rows;
};

static const char *text_of(stuntdb_wit_string_t raw) { return (const char *)raw.ptr; }

static wit_result_set_t result_of(const wit_response_t *raw) {
  if (raw->outcome.tag == WIT_OUTCOME_ROWS) {
    return raw->outcome.val.rows;
  }
  if (raw->outcome.tag == WIT_OUTCOME_CHANGED && raw->outcome.val.changed.returned.is_some) {
    return raw->outcome.val.changed.returned.val;
  }
  if (raw->extras.is_some && raw->extras.val.partial.is_some) {
    return raw->extras.val.partial.val;
  }
  return (wit_result_set_t){0};
}

static const stuntdb_column *columns_of(wit_list_column_t raw) {
  stuntdb_column *columns = sdk_allocate(raw.len, sizeof *columns);
  for (size_t at = 0; at < raw.len; at++) {
    wit_column_t column = raw.ptr[at];
    columns[at] = (stuntdb_column){text_of(column.name), text_of(column.sql_type), column.nullable};
  }
  return columns;
}

static const stuntdb_diagnostic *diagnostic_of(const wit_diagnostic_t *raw) {
  stuntdb_entry *fields = sdk_allocate(raw->fields.len, sizeof *fields);
  for (size_t at = 0; at < raw->fields.len; at++) {
    stuntdb_wit_tuple2_string_string_t field = raw->fields.ptr[at];
    fields[at] = (stuntdb_entry){text_of(field.f0), stuntdb_text(text_of(field.f1))};
  }
  stuntdb_diagnostic *diagnostic = sdk_allocate(1, sizeof *diagnostic);
  *diagnostic = (stuntdb_diagnostic){text_of(raw->sqlstate), text_of(raw->message),
                                     stuntdb_map(fields, raw->fields.len)};
  return diagnostic;
}

static sdk_forwarded *forward_once(void) {
  if (sdk_current.forwarded) {
    return sdk_current.forwarded;
  }
  if (!sdk_current.in_handler) {
    stuntdb_fail("only a handler can call stuntdb_forward");
  }
  sdk_forwarded *forwarded = sdk_allocate(1, sizeof *forwarded);
  wit_host_forward(&forwarded->raw);
  const wit_outcome_t *outcome = &forwarded->raw.outcome;
  forwarded->result = result_of(&forwarded->raw);
  forwarded->answer = (stuntdb_answer){
      .columns = columns_of(forwarded->result.columns),
      .column_count = forwarded->result.columns.len,
      .error = outcome->tag == WIT_OUTCOME_ERROR ? diagnostic_of(&outcome->val.error) : NULL,
      .disconnected = outcome->tag == WIT_OUTCOME_DISCONNECT,
  };
  sdk_current.forwarded = forwarded;
  return forwarded;
}

const stuntdb_answer *stuntdb_forward(void) { return &forward_once()->answer; }

/// C cannot unwind, so the failure is noted here, and takes the place of the handler's response.
static bool note_if_failed(const stuntdb_answer *answer) {
  bool failed = answer->error || answer->disconnected;
  sdk_current.read_failed_answer |= failed;
  return failed;
}

static stuntdb_value rows_of(const wit_result_set_t *result) {
  size_t width = result->columns.len;
  sdk_buffer rows = {0};
  for (stuntdb_wit_list_u8_t rest = result->cells.val.packed; width > 0 && rest.len > 0;) {
    stuntdb_value *cells = sdk_allocate(width, sizeof *cells);
    for (size_t at = 0; at < width; at++) {
      cells[at] = sdk_unpack_next(&rest);
    }
    stuntdb_value row = stuntdb_list(cells, width);
    sdk_append(&rows, &row, sizeof row);
  }
  return stuntdb_list(rows.data, SDK_COUNT(rows, stuntdb_value));
}

stuntdb_value stuntdb_answer_rows(const stuntdb_answer *answer) {
  if (note_if_failed(answer)) {
    return stuntdb_list(NULL, 0);
  }
  sdk_forwarded *forwarded = forward_once();
  if (stuntdb_is_null(forwarded->rows)) {
    forwarded->rows = rows_of(&forwarded->result);
  }
  return forwarded->rows;
}

static void refuse_shared_names(const stuntdb_answer *answer) {
  for (size_t at = 0; at < answer->column_count; at++) {
    for (size_t before = 0; before < at; before++) {
      if (strcmp(answer->columns[before].name, answer->columns[at].name) == 0) {
        stuntdb_fail("the forwarded answer has two columns named \"%s\"; read its rows by "
                     "position, with stuntdb_answer_rows",
                     answer->columns[at].name);
      }
    }
  }
}

stuntdb_value stuntdb_answer_named_rows(const stuntdb_answer *answer) {
  if (note_if_failed(answer)) {
    return stuntdb_list(NULL, 0);
  }
  refuse_shared_names(answer);
  stuntdb_value rows = stuntdb_answer_rows(answer);
  stuntdb_value *named = sdk_allocate(rows.length, sizeof *named);
  for (size_t row = 0; row < rows.length; row++) {
    stuntdb_entry *entries = sdk_allocate(answer->column_count, sizeof *entries);
    for (size_t at = 0; at < answer->column_count; at++) {
      entries[at] = (stuntdb_entry){answer->columns[at].name, rows.items[row].items[at]};
    }
    named[row] = stuntdb_map(entries, answer->column_count);
  }
  return stuntdb_list(named, rows.length);
}

uint64_t stuntdb_answer_count(const stuntdb_answer *answer) {
  const wit_outcome_t *outcome = &forward_once()->raw.outcome;
  if (outcome->tag == WIT_OUTCOME_CHANGED) {
    return outcome->val.changed.count;
  }
  return stuntdb_answer_rows(answer).length;
}

wit_list_column_t sdk_forwarded_columns(void) {
  return sdk_current.forwarded ? sdk_current.forwarded->result.columns : (wit_list_column_t){0};
}

bool sdk_forwarded_count_alone(uint64_t *count) {
  const sdk_forwarded *forwarded = sdk_current.forwarded;
  if (!forwarded || forwarded->raw.outcome.tag != WIT_OUTCOME_CHANGED ||
      forwarded->result.columns.len > 0) {
    return false;
  }
  *count = forwarded->raw.outcome.val.changed.count;
  return true;
}

wit_response_t sdk_forwarded_failure(void) {
  const wit_response_t *raw = &forward_once()->raw;
  const wit_extras_t *extras = &raw->extras.val;
  if (raw->extras.is_some && (extras->partial.is_some || extras->earlier.len > 0)) {
    // The rows that came before the failure are withheld, since the handler meant to change them.
    return (wit_response_t){.outcome = raw->outcome};
  }
  return (wit_response_t){.outcome.tag = WIT_OUTCOME_FORWARDED};
}
