// What the SDK's files share. A plugin has no need of it.
//
// stuntdb_wit.c and stuntdb_wit.h come from wit-bindgen 0.60:
//
//   wit-bindgen c wit/0.1.0 --no-helpers --no-object-file --rename-world stuntdb_wit
//     --rename stuntdb:plugin/types@0.1.0=wit --rename stuntdb:plugin/store@0.1.0=wit_store
//     --rename stuntdb:plugin/host@0.1.0=wit_host --rename stuntdb:plugin/handler@0.1.0=wit_handler

#ifndef STUNTDB_INTERNAL_H
#define STUNTDB_INTERNAL_H

#include "stuntdb.h"
#include "stuntdb_wit.h"

/// Zeroed, with a zero after its end, and freed once the host has read the call's result.
void *sdk_allocate(size_t count, size_t size);

/// Bytes, or items of one type, that grow at the end.
typedef struct {
  void *data;
  size_t size;
  size_t capacity;
} sdk_buffer;

void sdk_append(sdk_buffer *buffer, const void *bytes, size_t size);

char *sdk_copy(const void *bytes, size_t length);
/// Points into `text`.
stuntdb_wit_string_t sdk_string(const char *text);

/// Writes MessagePack.
void sdk_pack(sdk_buffer *buffer, stuntdb_value value);
stuntdb_value sdk_unpack(stuntdb_wit_list_u8_t bytes);

stuntdb_statement sdk_statement(const wit_statement_t *raw);
wit_list_column_t sdk_columns(const char *columns);
/// False if the shape says nothing.
bool sdk_shape(stuntdb_shape shape, wit_shape_t *parsed);
wit_response_t sdk_response(const stuntdb_response *response, const stuntdb_route *route,
                            const stuntdb_statement *statement);

#endif
