// MessagePack, for arguments, cells and store entries.

#include "internal.h"

#include <inttypes.h>

/// A tag, then a big-endian number of `size` bytes.
static void put(sdk_buffer *buffer, uint8_t tag, uint64_t number, size_t size) {
  uint8_t bytes[9] = {tag};
  for (size_t at = size; at > 0; at--, number >>= 8) {
    bytes[at] = (uint8_t)number;
  }
  sdk_append(buffer, bytes, 1 + size);
}

static void put_length(sdk_buffer *buffer, uint8_t short_tag, uint8_t long_tag, size_t length) {
  if (length < 16) {
    put(buffer, (uint8_t)(short_tag | length), 0, 0);
  } else {
    put(buffer, long_tag, length, 4);
  }
}

void sdk_pack(sdk_buffer *buffer, stuntdb_value value) {
  switch (value.tag) {
  case STUNTDB_TAG_NULL:
    put(buffer, 0xc0, 0, 0);
    break;
  case STUNTDB_TAG_BOOLEAN:
    put(buffer, value.boolean ? 0xc3 : 0xc2, 0, 0);
    break;
  case STUNTDB_TAG_INTEGER:
  case STUNTDB_TAG_REAL:
    // Through the union, `integer` also gives a real's bits.
    put(buffer, value.tag == STUNTDB_TAG_REAL ? 0xcb : 0xd3, (uint64_t)value.integer, 8);
    break;
  case STUNTDB_TAG_TEXT:
    put_length(buffer, 0xa0, 0xdb, value.length);
    sdk_append(buffer, value.text, value.length);
    break;
  case STUNTDB_TAG_BINARY:
    put(buffer, 0xc6, value.length, 4);
    sdk_append(buffer, value.binary, value.length);
    break;
  case STUNTDB_TAG_LIST:
    put_length(buffer, 0x90, 0xdd, value.length);
    for (size_t at = 0; at < value.length; at++) {
      sdk_pack(buffer, value.items[at]);
    }
    break;
  case STUNTDB_TAG_MAP:
    put_length(buffer, 0x80, 0xdf, value.length);
    for (size_t at = 0; at < value.length; at++) {
      sdk_pack(buffer, stuntdb_text(value.entries[at].key));
      sdk_pack(buffer, value.entries[at].value);
    }
    break;
  }
}

typedef stuntdb_wit_list_u8_t reader;

static const uint8_t *take(reader *rest, size_t size) {
  if (size > rest->len) {
    stuntdb_fail("the store entry is cut short");
  }
  rest->ptr += size;
  rest->len -= size;
  return rest->ptr - size;
}

/// `power` gives the size in bytes, as a power of two.
static uint64_t take_number(reader *rest, int power) {
  size_t size = (size_t)1 << power;
  const uint8_t *bytes = take(rest, size);
  uint64_t number = 0;
  for (size_t at = 0; at < size; at++) {
    number = number << 8 | bytes[at];
  }
  return number;
}

static stuntdb_value take_item(reader *rest);

static stuntdb_value take_text(reader *rest, size_t length) {
  const char *text = sdk_copy(take(rest, length), length);
  return (stuntdb_value){.tag = STUNTDB_TAG_TEXT, .length = length, .text = text};
}

static stuntdb_value take_list(reader *rest, size_t length) {
  stuntdb_value *items = sdk_allocate(length, sizeof *items);
  for (size_t at = 0; at < length; at++) {
    items[at] = take_item(rest);
  }
  return stuntdb_list(items, length);
}

static stuntdb_value take_map(reader *rest, size_t length) {
  stuntdb_entry *entries = sdk_allocate(length, sizeof *entries);
  for (size_t at = 0; at < length; at++) {
    // Other languages have maps by number.
    stuntdb_value key = take_item(rest);
    entries[at].key = key.tag == STUNTDB_TAG_INTEGER ? stuntdb_format("%" PRId64, key.integer)
                                                     : stuntdb_as_text(key);
    entries[at].value = take_item(rest);
  }
  return stuntdb_map(entries, length);
}

static stuntdb_value take_scalar(reader *rest, uint8_t tag) {
  if (tag == 0xc0) {
    return stuntdb_null();
  }
  if (tag == 0xc2 || tag == 0xc3) {
    return stuntdb_boolean(tag == 0xc3);
  }
  if (tag >= 0xc4 && tag <= 0xc6) {
    size_t length = (size_t)take_number(rest, tag - 0xc4);
    return stuntdb_binary(take(rest, length), length);
  }
  if (tag == 0xca) {
    union {
      uint32_t bits;
      float real;
    } single = {.bits = (uint32_t)take_number(rest, 2)};
    return stuntdb_real(single.real);
  }
  if (tag == 0xcb) {
    return (stuntdb_value){.tag = STUNTDB_TAG_REAL, .integer = (int64_t)take_number(rest, 3)};
  }
  if (tag >= 0xcc && tag <= 0xcf) {
    uint64_t number = take_number(rest, tag - 0xcc);
    return number <= INT64_MAX ? stuntdb_integer((int64_t)number)
                               : stuntdb_text(stuntdb_format("%" PRIu64, number));
  }
  if (tag >= 0xd0 && tag <= 0xd3) {
    int unused = 64 - (8 << (tag - 0xd0));
    return stuntdb_integer((int64_t)(take_number(rest, tag - 0xd0) << unused) >> unused);
  }
  stuntdb_fail("the store entry holds the MessagePack type %#x", tag);
}

static stuntdb_value take_item(reader *rest) {
  uint8_t tag = *take(rest, 1);
  if (tag < 0x80 || tag >= 0xe0) {
    return stuntdb_integer((int8_t)tag);
  }
  if (tag < 0x90) {
    return take_map(rest, tag & 15);
  }
  if (tag < 0xa0) {
    return take_list(rest, tag & 15);
  }
  if (tag < 0xc0) {
    return take_text(rest, tag & 31);
  }
  if (tag >= 0xde) {
    return take_map(rest, (size_t)take_number(rest, tag - 0xdd));
  }
  if (tag >= 0xdc) {
    return take_list(rest, (size_t)take_number(rest, tag - 0xdb));
  }
  if (tag >= 0xd9) {
    return take_text(rest, (size_t)take_number(rest, tag - 0xd9));
  }
  return take_scalar(rest, tag);
}

stuntdb_value sdk_unpack(stuntdb_wit_list_u8_t bytes) { return take_item(&bytes); }

stuntdb_value sdk_unpack_next(stuntdb_wit_list_u8_t *rest) { return take_item(rest); }
