// The functions that the host calls.

#include "internal.h"

#include <stdio.h>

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
  }
  *ret = (exports_wit_handler_list_route_t){routes, stuntdb_route_count};
}

bool exports_wit_handler_describe(uint32_t route, wit_statement_t *statement, wit_shape_t *ret) {
  const stuntdb_route *found = &stuntdb_routes[route];
  if (!found->describe) {
    return false;
  }
  stuntdb_statement given = sdk_statement(statement);
  return sdk_shape(found->describe(&given), ret);
}

bool exports_wit_handler_handle(uint32_t route, wit_statement_t *statement, wit_response_t *ret) {
  const stuntdb_route *found = &stuntdb_routes[route];
  stuntdb_statement given = sdk_statement(statement);
  const stuntdb_response *response = found->handler(&given);
  if (response) {
    *ret = sdk_response(response, found, &given);
  }
  return response != NULL;
}
