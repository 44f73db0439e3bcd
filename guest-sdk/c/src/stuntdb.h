// The SDK for stuntdb plugins in C.
//
// A plugin frees nothing that it gets from here: all of it lives until the handler returns. Keep
// what must last in the store. Text is UTF-8 and ends in a NUL.

#ifndef STUNTDB_H
#define STUNTDB_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define STUNTDB_PRINTF(at) __attribute__((format(printf, at, (at) + 1)))
#define STUNTDB_ARRAY(type, ...)                                                                   \
  (const type[]){__VA_ARGS__}, sizeof((const type[]){__VA_ARGS__}) / sizeof(type)
#define STUNTDB_QUOTE_TOKENS(tokens) #tokens
#define STUNTDB_QUOTE(macro) STUNTDB_QUOTE_TOKENS(macro)

// Values

typedef enum {
  STUNTDB_TAG_NULL,
  STUNTDB_TAG_BOOLEAN,
  STUNTDB_TAG_INTEGER,
  STUNTDB_TAG_REAL,
  /// Also decimals, dates, UUIDs, JSON and SQL arrays, as PostgreSQL prints them.
  STUNTDB_TAG_TEXT,
  STUNTDB_TAG_BINARY,
  /// Lists and maps are for the store, and cannot be cells.
  STUNTDB_TAG_LIST,
  STUNTDB_TAG_MAP,
} stuntdb_tag;

typedef struct stuntdb_entry stuntdb_entry;

typedef struct stuntdb_value {
  stuntdb_tag tag;
  /// Of `text`, `binary`, `items` or `entries`.
  size_t length;
  union {
    bool boolean;
    int64_t integer;
    double real;
    const char *text;
    const uint8_t *binary;
    const struct stuntdb_value *items;
    const stuntdb_entry *entries;
  };
} stuntdb_value;

struct stuntdb_entry {
  const char *key;
  stuntdb_value value;
};

// These copy nothing: a value points into what it was made from.
stuntdb_value stuntdb_null(void);
stuntdb_value stuntdb_boolean(bool boolean);
stuntdb_value stuntdb_integer(int64_t integer);
stuntdb_value stuntdb_real(double real);
/// A null pointer gives SQL's NULL.
stuntdb_value stuntdb_text(const char *text);
stuntdb_value stuntdb_binary(const void *bytes, size_t length);
stuntdb_value stuntdb_list(const stuntdb_value *items, size_t length);
stuntdb_value stuntdb_map(const stuntdb_entry *entries, size_t length);
#define STUNTDB_LIST(...) stuntdb_list(STUNTDB_ARRAY(stuntdb_value, __VA_ARGS__))
/// `STUNTDB_MAP({"id", stuntdb_integer(1)}, {"title", stuntdb_text("Dune")})`
#define STUNTDB_MAP(...) stuntdb_map(STUNTDB_ARRAY(stuntdb_entry, __VA_ARGS__))

bool stuntdb_is_null(stuntdb_value value);
// These fail the plugin if the value is of another kind, or NULL.
bool stuntdb_as_boolean(stuntdb_value value);
int64_t stuntdb_as_integer(stuntdb_value value);
/// Takes an integer too.
double stuntdb_as_real(stuntdb_value value);
const char *stuntdb_as_text(stuntdb_value value);
/// The value under a key of a map, or NULL.
stuntdb_value stuntdb_member(stuntdb_value map, const char *key);

/// As `sprintf`, into memory that lasts until the handler returns.
char *stuntdb_format(const char *format, ...) STUNTDB_PRINTF(1);

// Statements

typedef enum {
  /// Only in a route, where it is the default.
  STUNTDB_KIND_EVERY,
  STUNTDB_KIND_QUERY,
  STUNTDB_KIND_INSERT,
  STUNTDB_KIND_UPDATE,
  STUNTDB_KIND_DELETE,
  STUNTDB_KIND_CALL,
  STUNTDB_KIND_DEFINITION,
  STUNTDB_KIND_TRANSACTION,
  STUNTDB_KIND_SETTING,
  STUNTDB_KIND_OTHER,
} stuntdb_kind;

/// What the statement does with an argument. Each member of an IN list is `EQUAL`.
typedef enum {
  STUNTDB_USAGE_ASSIGNED,
  STUNTDB_USAGE_EQUAL,
  STUNTDB_USAGE_NOT_EQUAL,
  STUNTDB_USAGE_LESS,
  STUNTDB_USAGE_LESS_EQUAL,
  STUNTDB_USAGE_GREATER,
  STUNTDB_USAGE_GREATER_EQUAL,
  STUNTDB_USAGE_LIKE,
  STUNTDB_USAGE_LIMIT,
  STUNTDB_USAGE_OFFSET,
  STUNTDB_USAGE_OTHER,
} stuntdb_usage;

/// Such as `query` and `not-equal`.
const char *stuntdb_kind_name(stuntdb_kind kind);
const char *stuntdb_usage_name(stuntdb_usage usage);

/// A bound parameter, or a literal lifted out of the statement's text.
typedef struct {
  stuntdb_value value;
  /// The column it is compared with or assigned to; a null pointer if the statement does not say.
  const char *column;
  stuntdb_usage usage;
} stuntdb_argument;

typedef struct {
  /// As the driver sent it.
  const char *sql;
  /// One spelling for all equivalent texts; every argument is a numbered placeholder.
  const char *normalized;
  stuntdb_kind kind;
  const char *const *tables;
  size_t table_count;
  /// The source column of each item in the select or RETURNING list, else its label.
  const char *const *selected;
  size_t selected_count;
  const stuntdb_argument *arguments;
  size_t argument_count;
  uint64_t connection;
  bool in_transaction;
} stuntdb_statement;

/// The value of the first argument of this column, or NULL. `limit` and `offset` name those
/// arguments, unless a column has that name.
///
/// If the argument is one of an IN list of different values, or belongs to an INSERT of several
/// rows, the statement fails unless the handler also calls one of the next two functions.
stuntdb_value stuntdb_value_of(const stuntdb_statement *statement, const char *column);
/// A list of the values of every argument of this column, such as the members of an IN list.
stuntdb_value stuntdb_values_of(const stuntdb_statement *statement, const char *column);
/// What a write assigns, as a list of maps by column: one for each VALUES row of an INSERT, and one
/// for any other write. A cell without an argument, such as `DEFAULT` or `now()`, is left out.
stuntdb_value stuntdb_rows_of(const stuntdb_statement *statement);

// Forwarding

typedef struct {
  const char *name;
  /// Such as `int8` or `numeric(10,2)`. It is empty if it is not known.
  const char *type;
  bool nullable;
} stuntdb_column;

typedef struct {
  const char *sqlstate;
  const char *message;
  /// A map of texts: `detail`, `hint`, `constraint` and so on.
  stuntdb_value fields;
} stuntdb_diagnostic;

/// What the rest of the chain said to a statement.
typedef struct {
  /// There are none if the answer has no result.
  const stuntdb_column *columns;
  size_t column_count;
  /// A null pointer unless the answer is an error.
  const stuntdb_diagnostic *error;
  bool disconnected;
} stuntdb_answer;

/// Has the rest of the chain answer the handler's statement: later routes, and then a recording,
/// the upstream or tables. They are asked once, however often this is called. What they do has
/// happened, whatever the handler then answers.
///
/// Returning a null pointer leaves that answer as it is. Rows without `stuntdb_columns` go under
/// the answer's columns.
const stuntdb_answer *stuntdb_forward(void);

// If the answer is an error or a disconnect, these three give an empty list or zero, and the client
// gets that error or disconnect whatever the handler returns. To act on one, test the fields first.

/// A list of rows, each a list of cells. For a write they are its RETURNING rows.
stuntdb_value stuntdb_answer_rows(const stuntdb_answer *answer);
/// A list of rows, each a map by column. It fails the plugin if two columns share a name.
stuntdb_value stuntdb_answer_named_rows(const stuntdb_answer *answer);
/// How many rows were changed, or how many a query gave.
uint64_t stuntdb_answer_count(const stuntdb_answer *answer);

// Responses. They copy what they are given.

typedef struct stuntdb_response stuntdb_response;

/// No rows yet.
stuntdb_response *stuntdb_rows(void);
/// How many rows were changed. Rows added to it are the RETURNING rows or generated keys.
stuntdb_response *stuntdb_count(uint64_t count);
/// The client gets any rows added to it, and then the error.
stuntdb_response *stuntdb_error(const char *sqlstate, const char *message);
/// Drops the connection, after any rows added to it.
stuntdb_response *stuntdb_disconnect(void);
/// Answers as the rest of the chain does. It takes warnings, a delay and notifications.
stuntdb_response *stuntdb_forwarded(void);

// Each of these returns its response.
stuntdb_response *stuntdb_row(stuntdb_response *response, const stuntdb_value *cells, size_t count);
#define STUNTDB_ROW(response, ...) stuntdb_row(response, STUNTDB_ARRAY(stuntdb_value, __VA_ARGS__))
/// Of the rows, where the statement's shape does not give them: `"id int8, title text"`.
stuntdb_response *stuntdb_columns(stuntdb_response *response, const char *columns);
stuntdb_response *stuntdb_warning(stuntdb_response *response, const char *sqlstate,
                                  const char *message);
/// Adds to the latest warning, or else to the error: `detail`, `hint`, `table`, `column`,
/// `constraint`, or MySQL's number `code`.
stuntdb_response *stuntdb_field(stuntdb_response *response, const char *name, const char *text);
/// The host waits this long before it answers; the plugin is not held meanwhile.
stuntdb_response *stuntdb_delay_ms(stuntdb_response *response, uint32_t delay_ms);
/// Starts one of several results, as from a procedure. The rows added from now on belong to it.
/// The results come before the response's count, error or disconnect.
stuntdb_response *stuntdb_result(stuntdb_response *response, const char *columns);
/// Adds a procedure's next OUT or INOUT parameter: `"total int8"`. Without a type, the route's
/// column of that name gives one, or else the value does.
stuntdb_response *stuntdb_out(stuntdb_response *response, const char *parameter,
                              stuntdb_value value);
/// Adds a message for the clients that LISTEN to a channel, sent when the transaction commits.
stuntdb_response *stuntdb_notify(stuntdb_response *response, const char *channel,
                                 const char *payload);

// Routes

/// The types that drivers ask for. What is left out comes from `schema.sql`.
typedef struct {
  /// A SQL type for each argument: `"int8, numeric(10,2)"`.
  const char *arguments;
  /// A name and a SQL type for each column: `"id int8, title text not null"`.
  const char *columns;
} stuntdb_shape;

/// Set one of `sql`, `regex`, `table` and `any`, and the handler.
typedef struct {
  /// Statements that normalize as this one does. A literal in it must be equal.
  const char *sql;
  /// Statements in which the host finds this, in the syntax of Rust's `regex`.
  const char *regex;
  /// Statements on this table, and of `kind` if that is set.
  const char *table;
  stuntdb_kind kind;
  /// Every statement but housekeeping.
  bool any;
  /// As in `stuntdb_shape`.
  const char *arguments;
  const char *columns;
  /// Gives the shape of a statement where that depends on the statement.
  stuntdb_shape (*describe)(const stuntdb_statement *statement);
  /// A null pointer passes the statement on to the next route that matches, or after
  /// `stuntdb_forward` leaves that answer as it is.
  stuntdb_response *(*handler)(const stuntdb_statement *statement);
} stuntdb_route;

extern const stuntdb_route stuntdb_routes[];
extern const size_t stuntdb_route_count;
extern const char *const stuntdb_routes_place;

/// Declares the plugin's routes, once, in the order in which they are tried.
#define STUNTDB_ROUTES(...)                                                                        \
  const char *const stuntdb_routes_place = __FILE__ ":" STUNTDB_QUOTE(__LINE__);                   \
  const stuntdb_route stuntdb_routes[] = {__VA_ARGS__};                                            \
  const size_t stuntdb_route_count = sizeof stuntdb_routes / sizeof(stuntdb_route)

// The store: named collections, private to one database. They follow the connection's transaction.

/// The entry, or NULL.
stuntdb_value stuntdb_store_get(const char *collection, const char *key);
void stuntdb_store_put(const char *collection, const char *key, stuntdb_value value);
/// Whether there was such an entry.
bool stuntdb_store_delete(const char *collection, const char *key);
/// A map of every entry, in order of first insertion.
stuntdb_value stuntdb_store_scan(const char *collection);
/// Counts from 1 and, like a SQL sequence, is not rolled back.
int64_t stuntdb_store_next_id(const char *sequence);

// The host

/// A setting of the scenario or of the connection, such as `user`; a null pointer if it is not set.
const char *stuntdb_setting(const char *name);
void stuntdb_log(const char *format, ...) STUNTDB_PRINTF(1);
/// Ends the statement as a failure of the plugin. The next one gets a new instance.
_Noreturn void stuntdb_fail(const char *format, ...) STUNTDB_PRINTF(1);

#endif
