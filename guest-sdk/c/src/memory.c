// Memory that lasts for one call, in place of the bindings' rules of ownership.

#include "internal.h"

#include <stdlib.h>
#include <string.h>

struct sdk_block {
  sdk_block *next;
  max_align_t bytes[];
};

static sdk_block *blocks;

void *sdk_allocate(size_t count, size_t size) {
  size_t total = 0;
  bool overflows = __builtin_mul_overflow(count, size, &total) ||
                   __builtin_add_overflow(total, sizeof(sdk_block) + 1, &total);
  sdk_block *fresh = overflows ? NULL : calloc(1, total);
  if (!fresh) {
    // Saying why would take memory.
    abort();
  }
  fresh->next = blocks;
  blocks = fresh;
  return fresh->bytes;
}

static void release(void) {
  while (blocks) {
    sdk_block *next = blocks->next;
    free(blocks);
    blocks = next;
  }
}

void sdk_keep(sdk_block **owner) {
  sdk_block *kept = blocks;
  blocks = *owner;
  release();
  *owner = kept;
}

void sdk_append(sdk_buffer *buffer, const void *bytes, size_t size) {
  if (size == 0) {
    return;
  }
  if (size > buffer->capacity - buffer->size) {
    void *larger = sdk_allocate(2, buffer->size + size);
    if (buffer->size > 0) {
      memcpy(larger, buffer->data, buffer->size);
    }
    buffer->data = larger;
    buffer->capacity = 2 * (buffer->size + size);
  }
  memcpy((char *)buffer->data + buffer->size, bytes, size);
  buffer->size += size;
}

char *sdk_copy(const void *bytes, size_t length) {
  return memcpy(sdk_allocate(length, 1), bytes, length);
}

stuntdb_wit_string_t sdk_string(const char *text) {
  if (!text) {
    stuntdb_fail("a null pointer was given in place of text");
  }
  return (stuntdb_wit_string_t){(uint8_t *)text, strlen(text)};
}

// The rest replaces weak definitions in the bindings, and so has their names.

/// The host writes its strings here, which gives each a final NUL.
__attribute__((export_name("cabi_realloc"))) void *cabi_realloc(void *old, size_t old_size,
                                                                size_t align, size_t size) {
  (void)align;
  void *fresh = sdk_allocate(size, 1);
  return old_size > 0 ? memcpy(fresh, old, old_size < size ? old_size : size) : fresh;
}

/// The WASI adapter keeps what it allocates.
__attribute__((export_name("cabi_realloc_adapter"))) void *
cabi_realloc_adapter(void *old, size_t old_size, size_t align, size_t size) {
  (void)old_size;
  (void)align;
  return realloc(old, size);
}

#define RELEASE_AFTER(name)                                                                        \
  __attribute__((export_name("cabi_post_stuntdb:plugin/handler@0.2.0#" #name))) void               \
      __wasm_export_exports_wit_handler_##name##_post_return(uint8_t *result) {                    \
    (void)result;                                                                                  \
    release();                                                                                     \
  }

RELEASE_AFTER(routes)
RELEASE_AFTER(describe)
RELEASE_AFTER(handle)

/// `stuntdb build` adds the component's type, so there is no object file of it to link.
void __component_type_object_force_link_stuntdb_wit(void) {}
