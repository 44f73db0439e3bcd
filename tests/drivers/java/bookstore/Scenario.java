package bookstore;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.IOException;
import java.math.BigDecimal;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.time.LocalDate;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CancellationException;
import java.util.stream.Stream;
import org.junit.jupiter.api.function.Executable;

/** The driver scenario. */
record Scenario(boolean postgres, Path control) {
  private static final List<Book> SEED = List.of(
      book("Dune", "Frank Herbert", "978-0441172719", "9.99", "1965-08-01"),
      book("Neuromancer", "William Gibson", "978-0441569595", "8.50", "1984-07-01"),
      book("Hyperion", "Dan Simmons", null, "12.00", "1989-05-26"));
  private static final Book SOLARIS =
      book("Solaris", "Stanisław Lem", "978-0156027601", "7.25", "1961-06-01");
  private static final List<Book> BATCH =
      Stream.of("I", "II", "III").map(title -> book(title, "O'Brian", null, "5.00", null)).toList();

  void run(Store store) throws IOException {
    if (control != null) {
      Files.readAllLines(control).stream()
          .filter(line -> !line.startsWith("#"))
          .forEach(line -> checkStep(store, line));
    }

    var identify = postgres ? "select pg_backend_pid()" : "select connection_id()";
    assertEquals(store.cells(identify), store.cells(identify));

    for (int i = 0; i < 12; i++) {
      assertEquals(Optional.of(SEED.get(i % 3)), store.find(1 + i % 3));
    }
    assertEquals(Optional.empty(), store.find(99));

    assertEquals(4, store.add(SOLARIS));
    assertEquals(Optional.of(SOLARIS), store.find(4));

    store.addAll(BATCH);
    assertEquals(BATCH, Stream.of(5, 6, 7).map(id -> store.find(id).orElseThrow()).toList());

    var price = new BigDecimal("19.99");
    store.transaction(() -> assertEquals(1, store.reprice(1, price)));
    assertEquals(price, store.find(1).orElseThrow().price());

    assertThrows(CancellationException.class, () -> store.transaction(() -> {
      assertEquals(1, store.remove(2));
      assertEquals(6, store.count());
      throw new CancellationException();
    }));
    assertEquals(Optional.of(SEED.get(1)), store.find(2));

    var duplicate = errorOf(() -> store.add(SOLARIS));
    assertEquals(postgres ? "23505" : "23000", duplicate.getSQLState());
    assertEquals(postgres ? 0 : 1062, duplicate.getErrorCode());
    assertTrue(duplicate.getMessage().contains("books_isbn_key"), duplicate.getMessage());
    assertEquals(7, store.count());

    if (postgres) {
      assertEquals(
          List.of("calm", List.of("gloomy", "thrilled"), List.of("long", "well read")),
          store.cells("select mood, moods, tags from reviews where mood = ?::mood", "calm"));
    }
  }

  private static void checkStep(Store store, String line) {
    var fields = line.split("\t");
    var expected = fields[0].split(" ", 2);
    var values = Arrays.stream(fields).skip(2)
        .map(value -> value.matches("\\d+") ? (Object) Integer.valueOf(value) : value)
        .toArray();
    if (expected[0].equals("error")) {
      var message = errorOf(() -> store.cells(fields[1], values)).getMessage();
      assertTrue(message.contains(expected[1]), line + "\ngot " + message);
      return;
    }
    var cells = store.cells(fields[1], values).stream().map(String::valueOf).toList();
    var holds = switch (expected[0]) {
      case "cell" -> cells.contains(expected[1]);
      case "empty" -> cells.isEmpty();
      default -> expected[0].equals("ok");
    };
    assertTrue(holds, line + "\ngot " + cells);
  }

  /** The driver's own exception, under whatever a library wraps it in. */
  private static SQLException errorOf(Executable action) {
    Throwable thrown = assertThrows(RuntimeException.class, action);
    for (var cause = thrown; cause != null; cause = cause.getCause()) {
      if (cause instanceof SQLException error) {
        return error;
      }
    }
    throw new AssertionError(thrown);
  }

  private static Book book(String title, String author, String isbn, String price, String day) {
    var published = day == null ? null : LocalDate.parse(day);
    return new Book(title, author, isbn, new BigDecimal(price), published);
  }
}
