import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.LocalDateTime;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;

/** Usage: Suite ISOLATION TEST... Runs JDBC tests that are kept apart in the given way. */
public final class Suite {
  private static final String ADD = "insert into users (email, token, joined) values (?, ?, ?)";

  private final Connection connection;
  private final String email = UUID.randomUUID().toString().replace("-", "") + "@example.com";
  private final String token = UUID.randomUUID().toString();
  private final LocalDateTime joined = LocalDateTime.now().truncatedTo(ChronoUnit.MICROS);

  private Suite(Connection connection) {
    this.connection = connection;
  }

  public static void main(String[] arguments) throws SQLException {
    var isolation = arguments[0];
    for (var name : List.of(arguments).subList(1, arguments.length)) {
      var url = System.getenv("JDBC_URL");
      if (isolation.equals("database")) {
        url = url.replaceFirst("/\\w+\\?", "/test_" + Long.toHexString(System.nanoTime()) + "?");
      }
      try (var connection = DriverManager.getConnection(url)) {
        connection.setAutoCommit(!isolation.equals("rollback"));
        var suite = new Suite(connection);
        try {
          suite.run(name);
          System.out.println("ok " + name);
        } catch (SQLException | AssertionError error) {
          System.out.println("failed " + name);
          error.printStackTrace();
        }
        if (isolation.equals("cleanup")) {
          suite.change("delete from orders");
          suite.change("delete from users");
        }
      }
    }
  }

  private void run(String name) throws SQLException {
    var id = change(ADD, email, token, joined);
    switch (name) {
      case "reads_back" -> {
        expect(id + " " + token, "select id, token from users where email = ?", email);
        expect(id + "", "select id from users where joined = ?", joined);
        expect("", "select id from users where token = ?", UUID.randomUUID().toString());
      }
      case "orders" -> {
        var amount = Integer.parseInt(System.getenv().getOrDefault("AMOUNT", "5"));
        var order = change("insert into orders (user_id, amount) values (?, ?)", id, amount);
        expect(order + " 5", "select id, amount from orders where user_id = ?", id);
      }
      case "deletes" -> {
        change("delete from users where id = ?", id);
        expect("", "select email from users where id = ?", id);
        expect("0", "select count(*) from users");
      }
      default -> {
        try {
          change(ADD, email, token, joined);
        } catch (SQLException error) {
          if (error.getSQLState().startsWith("23")) {
            return;
          }
        }
        throw new AssertionError("the address was taken twice");
      }
    }
  }

  /** Returns the generated key, if there is one. */
  private int change(String sql, Object... values) throws SQLException {
    var keys =
        sql.startsWith("insert") ? Statement.RETURN_GENERATED_KEYS : Statement.NO_GENERATED_KEYS;
    try (var statement = bound(connection.prepareStatement(sql, keys), values)) {
      statement.executeUpdate();
      var generated = keys == Statement.RETURN_GENERATED_KEYS ? statement.getGeneratedKeys() : null;
      return generated != null && generated.next() ? generated.getInt(1) : 0;
    }
  }

  private void expect(String expected, String sql, Object... values) throws SQLException {
    var cells = new ArrayList<String>();
    try (var statement = bound(connection.prepareStatement(sql), values)) {
      var rows = statement.executeQuery();
      while (rows.next()) {
        for (var column = 1; column <= rows.getMetaData().getColumnCount(); column++) {
          cells.add(rows.getString(column));
        }
      }
    }
    if (!String.join(" ", cells).equals(expected)) {
      throw new AssertionError(sql + " gave " + cells + ", not " + expected);
    }
  }

  private static PreparedStatement bound(PreparedStatement statement, Object... values)
      throws SQLException {
    for (var index = 0; index < values.length; index++) {
      statement.setObject(index + 1, values[index]);
    }
    return statement;
  }
}
