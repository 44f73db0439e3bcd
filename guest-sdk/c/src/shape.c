// Lists of types and of columns, as a route or a response writes them.

#include "internal.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

typedef stuntdb_wit_string_t span;

static span trimmed(const char *start, const char *end) {
  while (start < end && isspace((unsigned char)*start)) {
    start++;
  }
  while (start < end && isspace((unsigned char)end[-1])) {
    end--;
  }
  return (span){(uint8_t *)sdk_copy(start, (size_t)(end - start)), (size_t)(end - start)};
}

/// Splits at the commas that are outside brackets and quotes.
static stuntdb_wit_list_sql_type_t split(const char *list) {
  sdk_buffer items = {0};
  for (const char *start = list; start && *start;) {
    const char *end = start;
    bool quoted = false;
    for (int depth = 0; *end && (*end != ',' || quoted || depth > 0); end++) {
      quoted ^= *end == '"';
      depth += quoted ? 0 : (*end == '(') - (*end == ')');
    }
    span item = trimmed(start, end);
    if (item.len > 0) {
      sdk_append(&items, &item, sizeof item);
    }
    start = *end ? end + 1 : end;
  }
  return (stuntdb_wit_list_sql_type_t){items.data, SDK_COUNT(items, span)};
}

/// `name type` or `"a name" type`, and then perhaps `not null`.
static wit_column_t column_of(span item) {
  static const char not_null[] = " not null";
  const char *at = (const char *)item.ptr;
  const char *end = at + item.len;
  bool nullable = item.len < sizeof not_null || strcasecmp(end - strlen(not_null), not_null) != 0;
  end -= nullable ? 0 : strlen(not_null);

  sdk_buffer name = {0};
  for (bool quoted = false; at < end && (quoted || !isspace((unsigned char)*at)); at++) {
    if (*at != '"') {
      sdk_append(&name, at, 1);
    } else if (quoted && at[1] == '"') {
      sdk_append(&name, at++, 1);
    } else {
      quoted = !quoted;
    }
  }
  return (wit_column_t){{name.data, name.size}, trimmed(at, end), nullable};
}

wit_list_column_t sdk_columns(const char *columns) {
  stuntdb_wit_list_sql_type_t items = split(columns);
  wit_column_t *parsed = sdk_allocate(items.len, sizeof *parsed);
  for (size_t at = 0; at < items.len; at++) {
    parsed[at] = column_of(items.ptr[at]);
  }
  return (wit_list_column_t){parsed, items.len};
}

wit_list_column_t sdk_route_columns(void) {
  const sdk_form *form = sdk_current.form;
  if (form->route_columns.len == 0 && form->route->describe) {
    return sdk_columns(form->route->describe(&sdk_current.statement).columns);
  }
  return form->route_columns;
}

bool sdk_shape(stuntdb_shape shape, wit_shape_t *parsed) {
  *parsed = (wit_shape_t){split(shape.arguments), sdk_columns(shape.columns)};
  return parsed->arguments.len > 0 || parsed->columns.len > 0;
}
