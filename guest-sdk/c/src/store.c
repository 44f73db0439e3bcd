// The store, in values.

#include "internal.h"

stuntdb_value stuntdb_store_get(const char *collection, const char *key) {
  stuntdb_wit_string_t names[] = {sdk_string(collection), sdk_string(key)};
  stuntdb_wit_list_u8_t bytes;
  return wit_store_get(&names[0], &names[1], &bytes) ? sdk_unpack(bytes) : stuntdb_null();
}

void stuntdb_store_put(const char *collection, const char *key, stuntdb_value value) {
  stuntdb_wit_string_t names[] = {sdk_string(collection), sdk_string(key)};
  sdk_buffer packed = {0};
  sdk_pack(&packed, value);
  wit_store_put(&names[0], &names[1], &(stuntdb_wit_list_u8_t){packed.data, packed.size});
}

bool stuntdb_store_delete(const char *collection, const char *key) {
  stuntdb_wit_string_t names[] = {sdk_string(collection), sdk_string(key)};
  return wit_store_delete(&names[0], &names[1]);
}

stuntdb_value stuntdb_store_scan(const char *collection) {
  stuntdb_wit_string_t name = sdk_string(collection);
  stuntdb_wit_list_tuple2_string_list_u8_t raw;
  wit_store_scan(&name, &raw);
  stuntdb_entry *entries = sdk_allocate(raw.len, sizeof *entries);
  for (size_t at = 0; at < raw.len; at++) {
    entries[at] = (stuntdb_entry){(const char *)raw.ptr[at].f0.ptr, sdk_unpack(raw.ptr[at].f1)};
  }
  return stuntdb_map(entries, raw.len);
}

int64_t stuntdb_store_next_id(const char *sequence) {
  stuntdb_wit_string_t name = sdk_string(sequence);
  return (int64_t)wit_store_next_id(&name);
}
