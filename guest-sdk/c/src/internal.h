// What the SDK's files share. A plugin has no need of it.
//
// stuntdb_wit.c and stuntdb_wit.h come from wit-bindgen 0.57.1:
//
//   wit-bindgen c wit/0.2.0 --no-helpers --no-object-file --rename-world stuntdb_wit
//     --rename stuntdb:plugin/types@0.2.0=wit --rename stuntdb:plugin/store@0.2.0=wit_store
//     --rename stuntdb:plugin/host@0.2.0=wit_host --rename stuntdb:plugin/script@0.2.0=wit_script
//     --rename stuntdb:plugin/handler@0.2.0=wit_handler

#ifndef STUNTDB_INTERNAL_H
#define STUNTDB_INTERNAL_H

#include "stuntdb.h"
#include "stuntdb_wit.h"

// Memory

/// Zeroed, with a zero after its end, and freed once the host has read the call's result.
void *sdk_allocate(size_t count, size_t size);

typedef struct sdk_block sdk_block;

/// Gives all of this call's memory to `owner`, so that it outlasts the call, and frees what `owner`
/// had before.
void sdk_keep(sdk_block **owner);

/// Bytes, or items of one type, that grow at the end.
typedef struct {
  void *data;
  size_t size;
  size_t capacity;
} sdk_buffer;

#define SDK_COUNT(buffer, type) ((buffer).size / sizeof(type))

void sdk_append(sdk_buffer *buffer, const void *bytes, size_t size);

char *sdk_copy(const void *bytes, size_t length);
/// Points into `text`.
stuntdb_wit_string_t sdk_string(const char *text);

// MessagePack

void sdk_pack(sdk_buffer *buffer, stuntdb_value value);
stuntdb_value sdk_unpack(stuntdb_wit_list_u8_t bytes);
/// Takes one item from the front of `rest`.
stuntdb_value sdk_unpack_next(stuntdb_wit_list_u8_t *rest);

// Forms

#define SDK_NO_ROW SIZE_MAX

/// All that statements share when only their values differ.
typedef struct {
  const stuntdb_route *route;
  wit_list_column_t route_columns;
  /// It has no text, values or connection.
  stuntdb_statement statement;
  /// The arguments as the host gave them, with their places.
  const wit_argument_t *raw_arguments;
  /// For each argument, the index of the written row that it is a cell of, or `SDK_NO_ROW`.
  size_t *rows;
  /// How many rows `stuntdb_rows_of` gives.
  size_t row_count;
  bool inserts_from_query;
  bool is_write;
  /// The length of the select list, or zero if a `*` hides it.
  size_t selected_width;
} sdk_form;

const sdk_form *sdk_prepare(const wit_form_t *raw);

// The call in progress

/// The ways in which a handler has asked for an argument.
enum { SDK_READ_ALONE = 1, SDK_READ_WITH_REST = 2 };

typedef struct sdk_forwarded sdk_forwarded;

typedef struct {
  const sdk_form *form;
  stuntdb_statement statement;
  /// For each argument, a set of `SDK_READ_*`.
  uint8_t *reads;
  bool in_handler;
  /// A null pointer until the handler has called `stuntdb_forward`.
  sdk_forwarded *forwarded;
  /// The handler has asked an error or a disconnect for its rows or count.
  bool read_failed_answer;
} sdk_call;

extern sdk_call sdk_current;

/// Makes this the current call.
void sdk_begin(const sdk_form *form, const wit_statement_t *raw);
/// Fails if the handler has taken one of several values, and never the others.
void sdk_check_reads(void);
/// There are none unless the handler has forwarded, and the answer had a result.
wit_list_column_t sdk_forwarded_columns(void);
/// False unless the handler has forwarded, and the answer was a count without a result.
bool sdk_forwarded_count_alone(uint64_t *count);
/// The response that gives the client the forwarded error or disconnect.
wit_response_t sdk_forwarded_failure(void);

/// `FILE:LINE`, or empty.
const char *sdk_routes_place(void);
/// The handler is no longer on the stack, so this names the routes' place and shows no frames.
_Noreturn void sdk_fail_after_handler(const char *cause);

// Shapes

wit_list_column_t sdk_columns(const char *columns);
/// Those that the current call's route declares or describes, if it does.
wit_list_column_t sdk_route_columns(void);
/// False if the shape says nothing.
bool sdk_shape(stuntdb_shape shape, wit_shape_t *parsed);

// Responses

typedef struct {
  wit_list_column_t columns;
  sdk_buffer cells;
  size_t rows;
  size_t width;
} sdk_result;

typedef struct {
  wit_column_t column;
  stuntdb_tag value_tag;
} sdk_parameter;

struct stuntdb_response {
  /// One of `WIT_OUTCOME_*`.
  uint8_t outcome;
  uint64_t count;
  /// The rows that belong to no `stuntdb_result`.
  sdk_result own;
  wit_diagnostic_t error;
  uint32_t delay_ms;
  /// Of `wit_diagnostic_t`.
  sdk_buffer warnings;
  /// Of `sdk_result`.
  sdk_buffer results;
  /// Of `sdk_parameter`.
  sdk_buffer out_parameters;
  sdk_buffer out_cells;
  /// Of `wit_notification_t`.
  sdk_buffer notifications;
};

wit_response_t sdk_encode(const stuntdb_response *response);

#endif
