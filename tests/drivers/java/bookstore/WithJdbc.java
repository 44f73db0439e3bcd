package bookstore;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.math.BigDecimal;
import java.sql.Array;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.LocalDate;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import javax.sql.DataSource;

/** pgjdbc or Connector/J, with nothing over it but the pool. */
final class WithJdbc implements Store {
  private interface Work<T> {
    T run(PreparedStatement statement) throws SQLException;
  }

  private final DataSource pool;
  private Connection held;

  WithJdbc(DataSource pool) {
    this.pool = pool;
  }

  private <T> T prepared(String sql, boolean keys, Object[] values, Work<T> work) {
    try (var borrowed = held == null ? pool.getConnection() : null;
        var statement = (held == null ? borrowed : held).prepareStatement(
            sql, keys ? Statement.RETURN_GENERATED_KEYS : Statement.NO_GENERATED_KEYS)) {
      bind(statement, values);
      return work.run(statement);
    } catch (SQLException error) {
      throw new IllegalStateException(error);
    }
  }

  private static void bind(PreparedStatement statement, Object[] values) throws SQLException {
    for (int i = 0; i < values.length; i++) {
      statement.setObject(i + 1, values[i]);
    }
  }

  /** All that an executed statement returned. */
  static List<Object> cellsOf(PreparedStatement statement) throws SQLException {
    var cells = new ArrayList<Object>();
    var rows = statement.getResultSet();
    while (rows != null && rows.next()) {
      for (int i = 1; i <= rows.getMetaData().getColumnCount(); i++) {
        var cell = rows.getObject(i);
        cells.add(cell instanceof Array array ? List.of((Object[]) array.getArray()) : cell);
      }
    }
    return cells;
  }

  static Book book(ResultSet row) throws SQLException {
    return new Book(row.getString("title"), row.getString("author"), row.getString("isbn"),
        row.getBigDecimal("price"), row.getObject("published", LocalDate.class));
  }

  @Override
  public List<Object> cells(String sql, Object... values) {
    return prepared(sql, false, values, statement -> {
      statement.execute();
      return cellsOf(statement);
    });
  }

  @Override
  public Optional<Book> find(long id) {
    return prepared(FIND, false, new Object[] {id}, statement -> {
      var rows = statement.executeQuery();
      return rows.next() ? Optional.of(book(rows)) : Optional.empty();
    });
  }

  @Override
  public long count() {
    return (Long) cells(COUNT).get(0);
  }

  @Override
  public long add(Book book) {
    return prepared(INSERT, true, book.values(), statement -> {
      assertEquals(1, statement.executeUpdate());
      var keys = statement.getGeneratedKeys();
      assertTrue(keys.next());
      return keys.getLong(1);
    });
  }

  @Override
  public void addAll(List<Book> books) {
    var counts = prepared(INSERT, false, new Object[0], statement -> {
      for (var book : books) {
        bind(statement, book.values());
        statement.addBatch();
      }
      return statement.executeBatch();
    });
    assertEquals(books.size(), counts.length);
  }

  @Override
  public int reprice(long id, BigDecimal price) {
    return prepared(REPRICE, false, new Object[] {price, id}, PreparedStatement::executeUpdate);
  }

  @Override
  public int remove(long id) {
    return prepared(REMOVE, false, new Object[] {id}, PreparedStatement::executeUpdate);
  }

  /** HikariCP rolls back what a returned connection left open, and resets its isolation level. */
  @Override
  public void transaction(Runnable work) {
    try (var connection = pool.getConnection()) {
      held = connection;
      connection.setTransactionIsolation(Connection.TRANSACTION_SERIALIZABLE);
      connection.setAutoCommit(false);
      work.run();
      assertEquals(Connection.TRANSACTION_SERIALIZABLE, connection.getTransactionIsolation());
      connection.commit();
    } catch (SQLException error) {
      throw new IllegalStateException(error);
    } finally {
      held = null;
    }
  }
}
