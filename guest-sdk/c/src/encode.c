// Handing a response to the host.

#include "internal.h"

#include <string.h>

static wit_cells_t packed(sdk_buffer cells) {
  return (wit_cells_t){WIT_CELLS_PACKED, {.packed = {cells.data, cells.size}}};
}

/// Cells cross as one run, so only here can a row of the wrong width be told from a right one.
static void check_width(const sdk_result *result, size_t width) {
  if (result->rows > 0 && width > 0 && result->width != width) {
    sdk_fail_after_handler(
        stuntdb_format("row 1 has %zu cells, but there are %zu columns", result->width, width));
  }
}

/// Rows go under their own columns, or else the forwarded answer's, the route's or the statement's.
static wit_result_set_t own_result(const sdk_result *result) {
  wit_result_set_t set = {.columns = result->columns, .cells = packed(result->cells)};
  if (set.columns.len == 0) {
    set.columns = sdk_forwarded_columns();
    set.in_order = set.columns.len > 0;
  }
  if (set.columns.len == 0) {
    set.columns = sdk_route_columns();
  }
  check_width(result, set.columns.len > 0 ? set.columns.len : sdk_current.form->selected_width);
  return set;
}

static wit_option_result_set_t own_result_if_any(const sdk_result *result) {
  if (result->rows == 0) {
    return (wit_option_result_set_t){0};
  }
  return (wit_option_result_set_t){true, own_result(result)};
}

static wit_list_result_set_t results_of(const stuntdb_response *response) {
  const sdk_result *results = response->results.data;
  size_t count = SDK_COUNT(response->results, sdk_result);
  wit_result_set_t *sets = count > 0 ? sdk_allocate(count, sizeof *sets) : NULL;
  for (size_t at = 0; at < count; at++) {
    if (results[at].columns.len == 0) {
      sdk_fail_after_handler("each of several results needs its columns");
    }
    check_width(&results[at], results[at].columns.len);
    sets[at] =
        (wit_result_set_t){.columns = results[at].columns, .cells = packed(results[at].cells)};
  }
  return (wit_list_result_set_t){sets, count};
}

/// The type is empty for a NULL that nothing declares, which leaves it to the host.
static wit_sql_type_t type_of(const sdk_parameter *parameter, wit_list_column_t declared) {
  static const char *const by_tag[] = {"", "bool", "int8", "float8", "text", "bytea"};
  stuntdb_wit_string_t name = parameter->column.name;
  wit_sql_type_t type = parameter->column.sql_type;
  for (size_t at = 0; type.len == 0 && at < declared.len; at++) {
    stuntdb_wit_string_t other = declared.ptr[at].name;
    if (other.len == name.len && memcmp(other.ptr, name.ptr, name.len) == 0) {
      type = declared.ptr[at].sql_type;
    }
  }
  return type.len > 0 ? type : sdk_string(by_tag[parameter->value_tag]);
}

static wit_option_result_set_t out_of(const stuntdb_response *response) {
  const sdk_parameter *parameters = response->out_parameters.data;
  size_t count = SDK_COUNT(response->out_parameters, sdk_parameter);
  if (count == 0) {
    return (wit_option_result_set_t){0};
  }
  wit_list_column_t declared = sdk_route_columns();
  wit_column_t *columns = sdk_allocate(count, sizeof *columns);
  for (size_t at = 0; at < count; at++) {
    columns[at] = parameters[at].column;
    columns[at].sql_type = type_of(&parameters[at], declared);
  }
  wit_result_set_t set = {.columns = {columns, count}, .cells = packed(response->out_cells)};
  return (wit_option_result_set_t){true, set};
}

static wit_outcome_t changed(uint64_t count, const sdk_result *returned) {
  return (wit_outcome_t){WIT_OUTCOME_CHANGED, {.changed = {count, own_result_if_any(returned)}}};
}

/// The outcome of a response that began as `stuntdb_rows`. It may take the last of `extras`'
/// results.
static wit_outcome_t rows_outcome(const sdk_result *own, wit_extras_t *extras) {
  if (extras->earlier.len > 0) {
    return (wit_outcome_t){WIT_OUTCOME_ROWS, {.rows = extras->earlier.ptr[--extras->earlier.len]}};
  }
  uint64_t count = 0;
  if (own->rows == 0 && sdk_forwarded_count_alone(&count)) {
    // A write without RETURNING has no rows to hand on, and has still changed as many as it did.
    return changed(count, own);
  }
  if (sdk_current.form->is_write || (own->rows == 0 && extras->out.is_some)) {
    return changed(own->rows, own);
  }
  return (wit_outcome_t){WIT_OUTCOME_ROWS, {.rows = own_result(own)}};
}

wit_response_t sdk_encode(const stuntdb_response *response) {
  wit_extras_t extras = {
      .earlier = results_of(response),
      .out = out_of(response),
      .notifications = {response->notifications.data,
                        SDK_COUNT(response->notifications, wit_notification_t)},
  };
  wit_outcome_t outcome = {response->outcome, {.error = response->error}};
  if (outcome.tag == WIT_OUTCOME_ROWS) {
    outcome = rows_outcome(&response->own, &extras);
  } else if (outcome.tag == WIT_OUTCOME_CHANGED) {
    outcome = changed(response->count, &response->own);
  } else {
    extras.partial = own_result_if_any(&response->own);
  }
  bool has_extras = extras.earlier.len > 0 || extras.partial.is_some || extras.out.is_some ||
                    extras.notifications.len > 0;
  return (wit_response_t){
      .outcome = outcome,
      .warnings = {response->warnings.data, SDK_COUNT(response->warnings, wit_diagnostic_t)},
      .delay_ms = response->delay_ms,
      .extras = {has_extras, extras},
  };
}
