// Building a response.

#include "internal.h"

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

stuntdb_response *stuntdb_forwarded(void) { return start(WIT_OUTCOME_FORWARDED); }

static void refuse_if_forwarded(const stuntdb_response *response) {
  if (response->outcome == WIT_OUTCOME_FORWARDED) {
    stuntdb_fail("a forwarded response has no rows of its own; to change the answer, call "
                 "stuntdb_forward and return the new one");
  }
}

static bool is_cell(stuntdb_value value) {
  return value.tag != STUNTDB_TAG_LIST && value.tag != STUNTDB_TAG_MAP;
}

/// The result that rows and columns are now added to.
static sdk_result *open_result(stuntdb_response *response) {
  size_t count = SDK_COUNT(response->results, sdk_result);
  return count > 0 ? (sdk_result *)response->results.data + count - 1 : &response->own;
}

stuntdb_response *stuntdb_row(stuntdb_response *response, const stuntdb_value *cells,
                              size_t count) {
  refuse_if_forwarded(response);
  sdk_result *result = open_result(response);
  size_t number = ++result->rows;
  if (count == 0) {
    stuntdb_fail("a row needs at least one cell");
  }
  if (number > 1 && count != result->width) {
    stuntdb_fail("row %zu has %zu cells, but row 1 has %zu", number, count, result->width);
  }
  result->width = count;
  for (size_t at = 0; at < count; at++) {
    if (!is_cell(cells[at])) {
      stuntdb_fail("row %zu, cell %zu: give an array or JSON as its text", number, at + 1);
    }
    sdk_pack(&result->cells, cells[at]);
  }
  return response;
}

stuntdb_response *stuntdb_columns(stuntdb_response *response, const char *columns) {
  open_result(response)->columns = sdk_columns(columns);
  return response;
}

stuntdb_response *stuntdb_result(stuntdb_response *response, const char *columns) {
  refuse_if_forwarded(response);
  if (response->own.rows > 0) {
    stuntdb_fail("start each of several results with stuntdb_result, the first one too");
  }
  sdk_result result = {.columns = sdk_columns(columns)};
  sdk_append(&response->results, &result, sizeof result);
  return response;
}

stuntdb_response *stuntdb_out(stuntdb_response *response, const char *parameter,
                              stuntdb_value value) {
  refuse_if_forwarded(response);
  wit_list_column_t columns = sdk_columns(parameter);
  if (columns.len != 1) {
    stuntdb_fail("stuntdb_out takes one parameter a call, such as \"total int8\"");
  }
  if (!is_cell(value)) {
    stuntdb_fail("the OUT parameter %s: give an array or JSON as its text", parameter);
  }
  sdk_parameter added = {columns.ptr[0], value.tag};
  sdk_append(&response->out_parameters, &added, sizeof added);
  sdk_pack(&response->out_cells, value);
  return response;
}

stuntdb_response *stuntdb_notify(stuntdb_response *response, const char *channel,
                                 const char *payload) {
  wit_notification_t notification = {copy_of(channel), copy_of(payload)};
  sdk_append(&response->notifications, &notification, sizeof notification);
  return response;
}

stuntdb_response *stuntdb_warning(stuntdb_response *response, const char *sqlstate,
                                  const char *message) {
  wit_diagnostic_t warning = {.sqlstate = copy_of(sqlstate), .message = copy_of(message)};
  sdk_append(&response->warnings, &warning, sizeof warning);
  return response;
}

stuntdb_response *stuntdb_field(stuntdb_response *response, const char *name, const char *text) {
  wit_list_diagnostic_t warnings = {response->warnings.data,
                                    SDK_COUNT(response->warnings, wit_diagnostic_t)};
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
