package stuntdb.junit;

import java.math.BigDecimal;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.OffsetDateTime;
import java.time.ZonedDateTime;
import java.time.format.DateTimeParseException;
import java.time.temporal.Temporal;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import stuntdb.junit.Database.Change;
import stuntdb.junit.Database.ChangeKind;

/** Compares the rows that a test expects with those that changed, in any order. */
final class RowCheck {
  private final List<Map<String, ?>> expected;
  private final List<Map<String, Object>> actual;

  /** For each actual row, the index of the expected row that it is paired with, or -1. */
  private final int[] partners;

  private RowCheck(List<Map<String, ?>> expected, List<Map<String, Object>> actual) {
    this.expected = expected;
    this.actual = actual;
    this.partners = new int[actual.size()];
    Arrays.fill(partners, -1);
  }

  static void check(
      List<Change> changes, ChangeKind kind, String table, List<Map<String, ?>> expected) {
    if (expected.isEmpty()) {
      // With no row to expect, a misspelt table would pass.
      throw new IllegalArgumentException("give at least one row, or use assertUnchanged()");
    }
    var ours = changes.stream().filter(it -> it.kind() == kind && it.collection().equals(table));
    var actual = ours.map(RowCheck::row).toList();
    var differences = new RowCheck(expected, actual).differences();
    if (!differences.isEmpty()) {
      var title = "the " + word(kind) + " rows of " + table + " are not as expected:";
      var others = actual.isEmpty() && !changes.isEmpty() ? "\nOther changes:" : "";
      throw new AssertionError(
          title + differences + others + (others.isEmpty() ? "" : describe(changes)));
    }
  }

  static String describe(List<Change> changes) {
    return changes.stream()
        .map(it -> "\n  " + word(it.kind()) + " " + it.collection() + " " + Json.write(row(it)))
        .collect(Collectors.joining());
  }

  private static String word(ChangeKind kind) {
    return kind.name().toLowerCase(Locale.ROOT);
  }

  private static Map<String, Object> row(Change change) {
    return change.kind() == ChangeKind.DELETED ? change.before() : change.after();
  }

  private String differences() {
    var missing =
        IntStream.range(0, expected.size())
            .filter(index -> !pair(index, new boolean[actual.size()]))
            .mapToObj(expected::get)
            .toList();
    var unexpected =
        IntStream.range(0, actual.size()).filter(at -> partners[at] < 0).mapToObj(actual::get);
    var extra = unexpected.toList();
    var text = new StringBuilder();
    for (var row : missing) {
      text.append("\n  missing    ").append(Json.write(new TreeMap<>(row)));
      extra.stream()
          .map(other -> mismatches(row, other))
          .min(Comparator.comparing(List::size))
          .ifPresent(nearest -> nearest.forEach(it -> text.append("\n    ").append(it)));
    }
    extra.forEach(row -> text.append("\n  unexpected ").append(Json.write(row)));
    return text.toString();
  }

  /** Finds a partner for an expected row. It may move another, which fits several, elsewhere. */
  private boolean pair(int index, boolean[] tried) {
    for (var at = 0; at < actual.size(); at++) {
      if (!tried[at] && mismatches(expected.get(index), actual.get(at)).isEmpty()) {
        tried[at] = true;
        if (partners[at] < 0 || pair(partners[at], tried)) {
          partners[at] = index;
          return true;
        }
      }
    }
    return false;
  }

  private static List<String> mismatches(Map<String, ?> wanted, Map<String, Object> row) {
    return wanted.keySet().stream()
        .filter(column -> !row.containsKey(column) || !fits(wanted.get(column), row.get(column)))
        .sorted()
        .map(
            column -> {
              var found = row.containsKey(column) ? Json.write(row.get(column)) : "no such column";
              return column + ": expected " + Json.write(wanted.get(column)) + ", found " + found;
            })
        .toList();
  }

  private static boolean fits(Object wanted, Object cell) {
    if (wanted instanceof Temporal time && cell instanceof String text) {
      return isTime(time, text.replace(' ', 'T'));
    }
    // A numeric column comes as text, so that it keeps every digit.
    var isDecimal = cell instanceof String text && text.matches("-?(0|[1-9]\\d*)(\\.\\d+)?");
    var value = Json.read(Json.write(wanted));
    return same(value, value instanceof Number && isDecimal ? Json.read((String) cell) : cell);
  }

  private static boolean isTime(Temporal wanted, String text) {
    try {
      if (wanted instanceof LocalDateTime) {
        return wanted.equals(LocalDateTime.parse(text));
      }
      var hasZone = wanted instanceof OffsetDateTime || wanted instanceof ZonedDateTime;
      return hasZone || wanted instanceof Instant
          ? Instant.from(wanted).equals(OffsetDateTime.parse(text).toInstant())
          : text.equals(wanted.toString()) || text.equals(wanted + ":00");
    } catch (DateTimeParseException noSuchTime) {
      return false;
    }
  }

  private static boolean same(Object one, Object other) {
    if (one instanceof Number && other instanceof Number) {
      return new BigDecimal(one.toString()).compareTo(new BigDecimal(other.toString())) == 0;
    } else if (one instanceof List<?> left && other instanceof List<?> right) {
      return left.size() == right.size()
          && IntStream.range(0, left.size()).allMatch(at -> same(left.get(at), right.get(at)));
    } else if (one instanceof Map<?, ?> left && other instanceof Map<?, ?> right) {
      return left.keySet().equals(right.keySet())
          && left.keySet().stream().allMatch(key -> same(left.get(key), right.get(key)));
    }
    return Objects.equals(one, other);
  }
}
