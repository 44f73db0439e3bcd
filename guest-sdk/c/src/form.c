// What follows from a statement's form. The host's strings end in a NUL: see `cabi_realloc`.

#include "internal.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static const char *const *texts_of(stuntdb_wit_list_string_t raw) {
  const char **texts = sdk_allocate(raw.len, sizeof *texts);
  for (size_t at = 0; at < raw.len; at++) {
    texts[at] = (const char *)raw.ptr[at].ptr;
  }
  return texts;
}

static stuntdb_statement statement_of(const wit_form_t *raw) {
  stuntdb_argument *arguments = sdk_allocate(raw->arguments.len, sizeof *arguments);
  for (size_t at = 0; at < raw->arguments.len; at++) {
    const wit_argument_t *argument = &raw->arguments.ptr[at];
    arguments[at] = (stuntdb_argument){
        .column = argument->column.is_some ? (const char *)argument->column.val.ptr : NULL,
        .usage = argument->usage,
    };
  }
  return (stuntdb_statement){
      .normalized = (const char *)raw->normalized.ptr,
      .kind = STUNTDB_KIND_QUERY + raw->kind,
      .tables = texts_of(raw->tables),
      .table_count = raw->tables.len,
      .selected = texts_of(raw->selected),
      .selected_count = raw->selected.len,
      .arguments = arguments,
      .argument_count = raw->arguments.len,
  };
}

static size_t selected_width(const stuntdb_statement *statement) {
  for (size_t at = 0; at < statement->selected_count; at++) {
    if (strcmp(statement->selected[at], "*") == 0) {
      return 0;
    }
  }
  return statement->selected_count;
}

static bool is_in_word(unsigned char byte) {
  return isalnum(byte) || byte >= 0x80 || byte == '_' || byte == '$' || byte == '.';
}

/// The length of the word, the placeholder, the quoted text or else the byte that starts `text`.
static size_t token_length(const char *text) {
  if (*text == '"' || *text == '\'') {
    const char *end = strchr(text + 1, *text);
    return end ? (size_t)(end - text) + 1 : 1;
  }
  size_t length = 0;
  while (is_in_word((unsigned char)text[length])) {
    length++;
  }
  return length > 0 ? length : 1;
}

static bool starts_with_word(const char *text, const char *word) {
  return token_length(text) == strlen(word) && strncmp(text, word, strlen(word)) == 0;
}

/// Tells MySQL's keyword VALUE from a table of that name, and from the word in OVERRIDING SYSTEM
/// VALUE.
static bool starts_value_list(const char *previous_word, const char *text) {
  const char *after = text + token_length(text);
  return starts_with_word(text, "value") && !starts_with_word(previous_word, "into") &&
         after[strspn(after, " ")] == '(';
}

/// The rest of an INSERT from the word that brings in its data: `values`, `value`, `set` or
/// `select`.
static const char *source_of(const char *text) {
  const char *previous = "";
  for (int depth = 0; *text; text += token_length(text)) {
    depth += (*text == '(') - (*text == ')');
    if (depth == 0 && (starts_with_word(text, "values") || starts_value_list(previous, text) ||
                       starts_with_word(text, "set") || starts_with_word(text, "select"))) {
      break;
    }
    previous = *text == ' ' ? previous : text;
  }
  return text;
}

/// Counts the rows of a VALUES list, and gives their arguments a row. Places alone do not show
/// where a row ends if a cell is DEFAULT, or where an upsert's SET begins.
static void scan_values(sdk_form *form, const char *text) {
  for (int depth = 0; *text; text += token_length(text)) {
    if (*text == '(') {
      form->row_count += ++depth == 1;
    } else if (*text == ')') {
      depth--;
    } else if (depth > 0) {
      size_t number = *text == '$' ? strtoul(text + 1, NULL, 10) : 0;
      if (number >= 1 && number <= form->statement.argument_count) {
        form->rows[number - 1] = form->row_count - 1;
      }
    } else if (*text != ' ' && *text != ',' && !starts_with_word(text, "row")) {
      return;
    }
  }
}

/// Puts the nth assigned argument of each place into the nth row.
static void count_assigned(sdk_form *form) {
  size_t count = form->statement.argument_count;
  size_t *cells_at = sdk_allocate(count, sizeof *cells_at);
  for (size_t at = 0; at < count; at++) {
    const wit_argument_t *argument = &form->raw_arguments[at];
    if (argument->usage == WIT_USAGE_ASSIGNED && argument->place < count) {
      form->rows[at] = cells_at[argument->place]++;
      form->row_count = form->rows[at] < form->row_count ? form->row_count : form->rows[at] + 1;
    }
  }
}

static void find_rows(sdk_form *form) {
  form->rows = sdk_allocate(form->statement.argument_count, sizeof *form->rows);
  for (size_t at = 0; at < form->statement.argument_count; at++) {
    form->rows[at] = SDK_NO_ROW;
  }
  if (!form->is_write) {
    return;
  }
  bool inserts = form->statement.kind == STUNTDB_KIND_INSERT;
  const char *source = inserts ? source_of(form->statement.normalized) : "";
  if (starts_with_word(source, "values") || starts_with_word(source, "value")) {
    scan_values(form, source + token_length(source));
  }
  if (form->row_count == 0) {
    count_assigned(form);
  }
  // Some ORMs write a batch as INSERT ... SELECT ... FROM (VALUES ...).
  bool is_batch = form->row_count > 0 && strstr(source, " from (values ");
  form->inserts_from_query = starts_with_word(source, "select") && !is_batch;
  if (form->row_count == 0) {
    form->row_count = 1;
  }
}

const sdk_form *sdk_prepare(const wit_form_t *raw) {
  sdk_form *form = sdk_allocate(1, sizeof *form);
  form->route = &stuntdb_routes[raw->route];
  form->route_columns = sdk_columns(form->route->columns);
  form->statement = statement_of(raw);
  form->raw_arguments = raw->arguments.ptr;
  form->is_write = raw->kind >= WIT_STATEMENT_KIND_INSERT && raw->kind <= WIT_STATEMENT_KIND_DELETE;
  form->selected_width = selected_width(&form->statement);
  find_rows(form);
  return form;
}
