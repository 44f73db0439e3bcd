// Settings, the log and failures.

#include "internal.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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
  // A handler that counts on a row fails here when the forwarded answer has none to give.
  const stuntdb_diagnostic *error =
      sdk_current.read_failed_answer ? stuntdb_forward()->error : NULL;
  if (error) {
    (void)fprintf(stderr, " (the forwarded answer is the error %s: %s)", error->sqlstate,
                  error->message);
  }
  abort();
}

// A plugin that defines its routes without STUNTDB_ROUTES has no place for them.
extern const char *const stuntdb_routes_place __attribute__((weak));

const char *sdk_routes_place(void) {
  const char *place = &stuntdb_routes_place ? stuntdb_routes_place : "";
  return strncmp(place, "./", 2) == 0 ? place + 2 : place;
}

void sdk_fail_after_handler(const char *cause) {
  const char *place = sdk_routes_place();
  stuntdb_wit_string_t message =
      sdk_string(stuntdb_format("%s%s%s", place, *place ? ": " : "", cause));
  wit_host_fail(&message);
  abort();
}
