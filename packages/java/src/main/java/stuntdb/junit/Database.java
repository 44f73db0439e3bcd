package stuntdb.junit;

import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Stream;
import javax.sql.DataSource;

/**
 * One test's database, with a method for each control call. Any thread may use it.
 *
 * <p>A pattern is SQL, in which a placeholder matches any value and a literal must be equal. A
 * check that fails throws an {@link AssertionError}, and any other fault a {@link
 * StuntdbException}.
 */
public final class Database {
  private final String name;
  private final Address control;
  private final Address application;
  private final Client client;

  /** A statement that the database was sent. */
  public record JournalEntry(
      long seq,
      long connection,
      String sql,
      String normalized,
      List<?> arguments,
      String handler,
      String outcome,
      String transaction,
      double durationMs) {
    @Override
    public String toString() {
      var values = arguments.isEmpty() ? "" : " " + Json.write(arguments);
      var line = sql.strip().replaceAll("\\s*\\n\\s*", " ") + values;
      return (line.length() > 400 ? line.substring(0, 400) + "..." : line) + " -> " + outcome;
    }
  }

  /** How a row has changed. */
  public enum ChangeKind {
    INSERTED,
    UPDATED,
    DELETED
  }

  /** A changed row. {@code before} is null for an insert, and {@code after} for a delete. */
  public record Change(
      String collection,
      String key,
      ChangeKind kind,
      Map<String, Object> before,
      Map<String, Object> after) {}

  /** A stub that a test has added. Those of one call share an id. */
  public record AddedStub(long id, String handler, String pattern) {}

  Database(String name, Address control, Address application) {
    this.name = name;
    this.control = control;
    this.application = application;
    this.client = new Client(control, name);
  }

  /** Returns the database of every {@link SharedStuntdbTest}, and starts the server if need be. */
  public static Database shared() {
    return Server.get().shared();
  }

  /** Returns the database's name. */
  public String name() {
    return name;
  }

  /** Returns the {@code postgres://} URL, or the {@code mysql://} one if MySQL is on. */
  public String url() {
    return application.url(name);
  }

  /** Returns the JDBC URL, which holds the user and any password. */
  public String jdbcUrl() {
    return application.jdbcUrl(name);
  }

  /** Returns a source of unpooled connections. The driver must be on the class path. */
  public DataSource dataSource() {
    return new DriverDataSource(jdbcUrl());
  }

  /** Adds stubs, which are asked before the scenario's handlers. */
  public void stub(Stub... stubs) {
    stub(List.of(stubs).toString());
  }

  /** Adds a stub or a list of them, written in YAML or JSON as in a stub file. */
  public void stub(String yaml) {
    client.call("call stuntdb.stub", yaml);
  }

  /** Lists the stubs that were added. */
  public List<AddedStub> stubs() {
    return select("stubs", row -> new AddedStub(Long.parseLong(row[0]), row[1], row[2]));
  }

  /** Removes the stubs with this id. */
  public void unstub(long id) {
    client.call("call stuntdb.unstub", id);
  }

  /** Removes every stub that was added. */
  public void unstub() {
    client.call("call stuntdb.unstub");
  }

  /** Returns how often the statement ran. */
  public long count(String pattern) {
    return select("count", row -> Long.parseLong(row[0]), pattern).get(0);
  }

  /** Waits up to five seconds until the statement has run. */
  public void waitFor(String pattern) {
    waitFor(pattern, 1, Duration.ofSeconds(5));
  }

  /** Waits until the statement has run this often, and fails if the time is up first. */
  public void waitFor(String pattern, int times, Duration timeout) {
    // A connection of its own leaves other threads free to make calls meanwhile.
    try (var waiting = new Client(control, name)) {
      waiting.call("call stuntdb.wait_for", pattern, times, timeout.toMillis());
    }
  }

  /** Fails on unmatched statements, failures of plugins and unmet {@code times}. */
  public void verify() {
    client.call("call stuntdb.verify");
  }

  /** Fails unless the statements ran in this order, with anything in between. */
  public void verifyOrder(String... patterns) {
    client.call("call stuntdb.verify_order", (Object[]) patterns);
  }

  /** Returns the statements so far. */
  public List<JournalEntry> journal() {
    return select(
        "journal",
        row ->
            new JournalEntry(
                Long.parseLong(row[0]),
                Long.parseLong(row[1]),
                row[2],
                row[3],
                Json.read(row[4]) instanceof List<?> arguments ? arguments : List.of(),
                row[5],
                row[6],
                row[7],
                Double.parseDouble(row[8])));
  }

  /** Returns the rows of a table or of a collection of the store, each by column. */
  public List<Map<String, Object>> rows(String table) {
    return select("rows", row -> columns(row[1]), table);
  }

  /** Returns what differs from the last {@link #save}, or else from the seed. */
  public List<Change> changes() {
    return select("changes", Database::change);
  }

  /** Takes a snapshot of the rows. */
  public void save() {
    client.call("call stuntdb.save");
  }

  /** Goes back to the snapshot, or else to the seed. */
  public void restore() {
    client.call("call stuntdb.restore");
  }

  /** Starts over with the seed, no added stubs and an empty journal. */
  public void reset() {
    client.call("call stuntdb.reset");
  }

  /** Fails unless just these rows were inserted into the table. Each may leave out columns. */
  @SafeVarargs
  @SuppressWarnings("varargs")
  public final void assertInserted(String table, Map<String, ?>... rows) {
    RowCheck.check(changes(), ChangeKind.INSERTED, table, List.of(rows));
  }

  /** Fails unless just these rows of the table were updated. Each is given as it is now. */
  @SafeVarargs
  @SuppressWarnings("varargs")
  public final void assertUpdated(String table, Map<String, ?>... rows) {
    RowCheck.check(changes(), ChangeKind.UPDATED, table, List.of(rows));
  }

  /** Fails unless just these rows were deleted from the table. Each is given as it was. */
  @SafeVarargs
  @SuppressWarnings("varargs")
  public final void assertDeleted(String table, Map<String, ?>... rows) {
    RowCheck.check(changes(), ChangeKind.DELETED, table, List.of(rows));
  }

  /** Fails if a row has changed in these tables, or without any, in the whole database. */
  public void assertUnchanged(String... tables) {
    // The server refuses a misspelt name here.
    Stream.of(tables).forEach(this::rows);
    var names = Stream.of(tables).map(Database::bare).toList();
    var found =
        changes().stream()
            .filter(it -> names.isEmpty() || names.contains(bare(it.collection())))
            .toList();
    if (!found.isEmpty()) {
      throw new AssertionError("expected no change, but found:" + RowCheck.describe(found));
    }
  }

  void nameTest(String test) {
    client.call("call stuntdb.test", test);
  }

  void drop() {
    try (client) {
      client.call("call stuntdb.drop");
    }
  }

  private <T> List<T> select(String call, Function<String[], T> read, Object... arguments) {
    return client.call("select * from stuntdb." + call, arguments).stream().map(read).toList();
  }

  private static Change change(String[] row) {
    var kind = ChangeKind.valueOf(row[2].toUpperCase(Locale.ROOT));
    return new Change(row[0], row[1], kind, columns(row[3]), columns(row[4]));
  }

  private static String bare(String table) {
    return table.replaceAll(".*\\.|[\"`]", "").toLowerCase(Locale.ROOT);
  }

  /** A plugin may store a value that is no map, which becomes the one column {@code value}. */
  @SuppressWarnings("unchecked")
  private static Map<String, Object> columns(String json) {
    if (json == null) {
      return null;
    }
    var value = Json.read(json);
    return value instanceof Map
        ? (Map<String, Object>) value
        : Collections.singletonMap("value", value);
  }
}
