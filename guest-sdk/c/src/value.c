// Making values, and reading them.

#include "internal.h"

#include <string.h>

stuntdb_value stuntdb_null(void) { return (stuntdb_value){.tag = STUNTDB_TAG_NULL}; }

stuntdb_value stuntdb_boolean(bool boolean) {
  return (stuntdb_value){.tag = STUNTDB_TAG_BOOLEAN, .boolean = boolean};
}

stuntdb_value stuntdb_integer(int64_t integer) {
  return (stuntdb_value){.tag = STUNTDB_TAG_INTEGER, .integer = integer};
}

stuntdb_value stuntdb_real(double real) {
  return (stuntdb_value){.tag = STUNTDB_TAG_REAL, .real = real};
}

stuntdb_value stuntdb_text(const char *text) {
  if (!text) {
    return stuntdb_null();
  }
  return (stuntdb_value){.tag = STUNTDB_TAG_TEXT, .length = strlen(text), .text = text};
}

stuntdb_value stuntdb_binary(const void *bytes, size_t length) {
  return (stuntdb_value){.tag = STUNTDB_TAG_BINARY, .length = length, .binary = bytes};
}

stuntdb_value stuntdb_list(const stuntdb_value *items, size_t length) {
  return (stuntdb_value){.tag = STUNTDB_TAG_LIST, .length = length, .items = items};
}

stuntdb_value stuntdb_map(const stuntdb_entry *entries, size_t length) {
  return (stuntdb_value){.tag = STUNTDB_TAG_MAP, .length = length, .entries = entries};
}

bool stuntdb_is_null(stuntdb_value value) { return value.tag == STUNTDB_TAG_NULL; }

static stuntdb_value expect(stuntdb_tag tag, stuntdb_value value) {
  static const char *const names[] = {"NULL", "a boolean", "an integer", "a real",
                                      "text", "binary",    "a list",     "a map"};
  if (value.tag != tag) {
    stuntdb_fail("expected %s, but the value is %s", names[tag], names[value.tag]);
  }
  return value;
}

bool stuntdb_as_boolean(stuntdb_value value) { return expect(STUNTDB_TAG_BOOLEAN, value).boolean; }

int64_t stuntdb_as_integer(stuntdb_value value) {
  return expect(STUNTDB_TAG_INTEGER, value).integer;
}

double stuntdb_as_real(stuntdb_value value) {
  if (value.tag == STUNTDB_TAG_INTEGER) {
    return (double)value.integer;
  }
  return expect(STUNTDB_TAG_REAL, value).real;
}

const char *stuntdb_as_text(stuntdb_value value) { return expect(STUNTDB_TAG_TEXT, value).text; }

stuntdb_value stuntdb_member(stuntdb_value map, const char *key) {
  const stuntdb_entry *entries = expect(STUNTDB_TAG_MAP, map).entries;
  for (size_t at = 0; at < map.length; at++) {
    if (strcmp(entries[at].key, key) == 0) {
      return entries[at].value;
    }
  }
  return stuntdb_null();
}
