// Settings, the log and failures.

#include "internal.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static char *format_list(const char *format, va_list values) {
  va_list again;
  va_copy(again, values);
  int length = vsnprintf(NULL, 0, format, again);
  va_end(again);
  if (length < 0) {
    stuntdb_fail("printf cannot write the format %s", format);
  }
  char *text = sdk_allocate((size_t)length, 1);
  (void)vsnprintf(text, (size_t)length + 1, format, values);
  return text;
}

char *stuntdb_format(const char *format, ...) {
  va_list values;
  va_start(values, format);
  char *text = format_list(format, values);
  va_end(values);
  return text;
}

const char *stuntdb_setting(const char *name) {
  stuntdb_wit_string_t key = sdk_string(name);
  stuntdb_wit_string_t value;
  return wit_host_setting(&key, &value) ? (const char *)value.ptr : NULL;
}

void stuntdb_log(const char *format, ...) {
  va_list values;
  va_start(values, format);
  stuntdb_wit_string_t message = sdk_string(format_list(format, values));
  va_end(values);
  wit_host_log(&message);
}

// The host reports what was last written to standard error, and the functions on the stack.
void stuntdb_fail(const char *format, ...) {
  va_list values;
  va_start(values, format);
  (void)vfprintf(stderr, format, values);
  va_end(values);
  abort();
}
