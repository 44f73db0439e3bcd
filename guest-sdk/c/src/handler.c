// The functions that the host calls.

#include "internal.h"

#include <stdio.h>

enum { SLOTS = 256 };

static struct {
  const sdk_form *form;
  sdk_block *memory;
} slots[SLOTS];

static wit_pattern_t pattern_of(const stuntdb_route *route, size_t number) {
  int patterns = (route->sql != NULL) + (route->regex != NULL) + (route->table != NULL);
  if (patterns + route->any != 1 || !route->handler) {
    stuntdb_fail("route %zu needs a handler, and one of sql, regex, table and any", number);
  }
  if (route->kind != STUNTDB_KIND_EVERY && !route->table) {
    stuntdb_fail("route %zu has a kind, which goes only with a table", number);
  }
  if (route->sql) {
    return (wit_pattern_t){WIT_PATTERN_SQL, {.sql = sdk_string(route->sql)}};
  }
  if (route->regex) {
    return (wit_pattern_t){WIT_PATTERN_REGEX, {.regex = sdk_string(route->regex)}};
  }
  if (route->table) {
    wit_option_statement_kind_t kind = {route->kind != STUNTDB_KIND_EVERY,
                                        (wit_statement_kind_t)(route->kind - STUNTDB_KIND_QUERY)};
    return (wit_pattern_t){WIT_PATTERN_TABLE, {.table = {sdk_string(route->table), kind}}};
  }
  return (wit_pattern_t){.tag = WIT_PATTERN_ANY};
}

void exports_wit_handler_routes(exports_wit_handler_list_route_t *ret) {
  // A plugin never exits, so nothing else would flush what it prints.
  (void)setvbuf(stdout, NULL, _IONBF, 0);
  wit_route_t *routes = sdk_allocate(stuntdb_route_count, sizeof *routes);
  for (size_t at = 0; at < stuntdb_route_count; at++) {
    const stuntdb_route *route = &stuntdb_routes[at];
    routes[at].pattern = pattern_of(route, at + 1);
    stuntdb_shape shape = {route->arguments, route->columns};
    routes[at].shape.is_some = sdk_shape(shape, &routes[at].shape.val);
    routes[at].place = sdk_string(sdk_routes_place());
  }
  *ret = (exports_wit_handler_list_route_t){routes, stuntdb_route_count};
}

void exports_wit_handler_prepare(uint32_t slot, wit_form_t *form) {
  slots[slot].form = sdk_prepare(form);
  sdk_keep(&slots[slot].memory);
}

bool exports_wit_handler_describe(wit_statement_t *statement, wit_shape_t *ret) {
  const sdk_form *form = slots[statement->form].form;
  if (!form->route->describe) {
    return false;
  }
  sdk_begin(form, statement);
  return sdk_shape(form->route->describe(&sdk_current.statement), ret);
}

bool exports_wit_handler_handle(wit_statement_t *statement, wit_response_t *ret) {
  const sdk_form *form = slots[statement->form].form;
  sdk_begin(form, statement);
  sdk_current.in_handler = true;
  const stuntdb_response *response = form->route->handler(&sdk_current.statement);
  sdk_current.in_handler = false;
  if (sdk_current.read_failed_answer) {
    *ret = sdk_forwarded_failure();
    return true;
  }
  sdk_check_reads();
  if (response) {
    *ret = sdk_encode(response);
  }
  return response != NULL;
}
