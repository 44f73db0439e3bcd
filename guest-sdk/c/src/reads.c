// A handler that was written for one value must not drop the rest of an IN list or a batch.

#include "internal.h"

#include <string.h>

static bool are_equal(stuntdb_value one, stuntdb_value other) {
  if (one.tag != other.tag || one.length != other.length) {
    return false;
  }
  switch (one.tag) {
  case STUNTDB_TAG_NULL:
    return true;
  case STUNTDB_TAG_BOOLEAN:
    return one.boolean == other.boolean;
  case STUNTDB_TAG_INTEGER:
  case STUNTDB_TAG_REAL:
    // Through the union, `integer` also gives a real's bits.
    return one.integer == other.integer;
  default:
    return memcmp(one.binary, other.binary, one.length) == 0;
  }
}

static void check_read_alone(size_t index) {
  const sdk_form *form = sdk_current.form;
  const stuntdb_argument *arguments = sdk_current.statement.arguments;
  const char *column = arguments[index].column ? arguments[index].column : "";
  if (form->rows[index] != SDK_NO_ROW && form->row_count > 1) {
    sdk_fail_after_handler(
        stuntdb_format("the INSERT has %zu rows, but the handler read one value of \"%s\"; take "
                       "them all with stuntdb_rows_of",
                       form->row_count, column));
  }
  size_t members = 0;
  bool differ = false;
  for (size_t at = 0; at < sdk_current.statement.argument_count; at++) {
    if (form->raw_arguments[at].place == form->raw_arguments[index].place) {
      members++;
      differ = differ || !are_equal(arguments[at].value, arguments[index].value);
    }
  }
  if (differ) {
    sdk_fail_after_handler(
        stuntdb_format("the statement has %zu values of \"%s\", but the handler read one; take "
                       "them all with stuntdb_values_of",
                       members, column));
  }
}

void sdk_check_reads(void) {
  for (size_t at = 0; at < sdk_current.statement.argument_count; at++) {
    if (sdk_current.reads[at] == SDK_READ_ALONE) {
      check_read_alone(at);
    }
  }
}
