import java.math.BigDecimal;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.time.LocalDate;
import java.util.ArrayList;
import java.util.HexFormat;

/** The statements of books.py, through pgjdbc. Usage: Books URL */
public final class Books {
  private static final String INSERT =
      "INSERT INTO books (title, price, published, sold) VALUES (?, ?, ?, ?) RETURNING id";
  private static final String SELECT =
      "SELECT title, price, published, added, token, cover, tags, mood, sold"
          + " FROM books WHERE id = ?";

  private final Connection connection;

  private Books(Connection connection) {
    this.connection = connection;
  }

  public static void main(String[] arguments) throws SQLException {
    try (var connection = DriverManager.getConnection(arguments[0])) {
      new Books(connection).run();
    }
  }

  /** The result, on its first row. */
  private ResultSet fetch(String sql, Object... arguments) throws SQLException {
    var statement = connection.prepareStatement(sql);
    for (var index = 0; index < arguments.length; index++) {
      statement.setObject(index + 1, arguments[index]);
    }
    var rows = statement.executeQuery();
    rows.next();
    return rows;
  }

  private void run() throws SQLException {
    System.out.println("count " + fetch("SELECT COUNT(*) FROM books").getLong(1));
    var book = fetch(SELECT, 1);
    System.out.printf(
        "book %s %s %s %d %s %s %s %s %b%n",
        book.getString(1),
        book.getBigDecimal(2),
        book.getObject(3, LocalDate.class),
        book.getTimestamp(4).toInstant().getEpochSecond(),
        book.getObject(5),
        HexFormat.of().formatHex(book.getBytes(6)),
        String.join(",", (String[]) book.getArray(7).getArray()),
        book.getString(8),
        book.getBoolean(9));
    Object[] emma = {"Emma", new BigDecimal("4.5"), LocalDate.of(1815, 12, 23), false};
    System.out.println("inserted " + fetch(INSERT, emma).getLong(1));
    try {
      fetch(INSERT, emma);
    } catch (SQLException error) {
      System.out.println("duplicate " + error.getSQLState());
    }
    System.out.println("count " + fetch("SELECT COUNT(*) FROM books").getLong(1));
    var cheap = "SELECT title FROM books WHERE price < ? AND published < ? LIMIT ?";
    System.out.println("cheap " + fetch(cheap, 5, LocalDate.of(1900, 1, 1), 10).getString(1));
    var among = fetch("SELECT title FROM books WHERE id = ANY(?) ORDER BY id", new long[] {1, 2});
    var titles = new ArrayList<String>();
    do {
      titles.add(among.getString(1));
    } while (among.next());
    System.out.println("among " + String.join(",", titles));
    var update = "UPDATE books SET mood = ?::mood WHERE title = ? RETURNING id";
    System.out.println("updated " + fetch(update, "sad", "Dune").getRow());
  }
}
