package stuntdb.junit;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * A stub for {@link Database#stub(Stub...)}. Each method sets the key of that name in a copy.
 *
 * <pre>{@code Stub.sql("commit").times(1).error("40001", "could not serialize access")}</pre>
 */
public final class Stub {
  private final Map<String, Object> keys;

  private Stub(Map<String, Object> keys) {
    this.keys = keys;
  }

  /** Matches statements that normalize as this does. A placeholder matches any value. */
  public static Stub sql(String pattern) {
    return new Stub(Map.of("sql", pattern));
  }

  /** Matches statements whose text holds a match. */
  public static Stub regex(String pattern) {
    return new Stub(Map.of("regex", pattern));
  }

  /** Matches statements on this table. */
  public static Stub table(String name) {
    return new Stub(Map.of("table", name));
  }

  /** Matches everything but housekeeping. */
  public static Stub any() {
    return new Stub(Map.of("any", true));
  }

  /** Narrows {@link #table} to one kind of statement, such as {@code insert}. */
  public Stub kind(String kind) {
    return set("kind", kind);
  }

  /** Says what the arguments must be, by column. */
  public Stub with(Map<String, ?> arguments) {
    return set("with", arguments);
  }

  /** Gives each argument's type, such as {@code "int8"}, where the schema does not. */
  public Stub arguments(String... types) {
    return set("arguments", List.of(types));
  }

  /** Gives each column's name and type, such as {@code "id int8"}. */
  public Stub columns(String... columns) {
    return set("columns", List.of(columns));
  }

  /** Adds one row to the answer. */
  public Stub row(Object... cells) {
    var rows = new ArrayList<Object>(keys.get("rows") instanceof List<?> it ? it : List.of());
    rows.add(Arrays.asList(cells));
    return rows(rows);
  }

  /** Answers with these rows, each a list or a map by column. */
  public Stub rows(List<?> rows) {
    return set("rows", rows);
  }

  /** Answers that this many rows were changed. */
  public Stub count(long count) {
    return set("count", count);
  }

  /** Answers with an error. */
  public Stub error(String sqlstate, String message) {
    return set("error", Map.of("sqlstate", sqlstate, "message", message));
  }

  /** Drops the connection. */
  public Stub disconnect() {
    return set("disconnect", true);
  }

  /** Lets the statement take effect before this stub answers. */
  public Stub forward() {
    return set("forward", true);
  }

  /** Answers this often. Verification fails if it answered less often. */
  public Stub times(long times) {
    return set("times", times);
  }

  /** First lets this many statements that fit go by. */
  public Stub after(long statements) {
    return set("after", statements);
  }

  /** Waits before it answers. */
  public Stub delay(Duration delay) {
    return set("delay_ms", delay.toMillis());
  }

  /** Sets any key of a stub file, such as {@code warnings}. */
  public Stub set(String key, Object value) {
    var copy = new LinkedHashMap<>(keys);
    copy.put(key, value);
    return new Stub(copy);
  }

  /** Returns the stub as JSON. */
  @Override
  public String toString() {
    return Json.write(keys);
  }
}
