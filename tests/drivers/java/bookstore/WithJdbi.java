package bookstore;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;

import java.math.BigDecimal;
import java.util.List;
import java.util.Optional;
import javax.sql.DataSource;
import org.jdbi.v3.core.Jdbi;

/** Jdbi, which lends the handle of a transaction to the calls inside it. */
final class WithJdbi implements Store {
  private static final String NAMED_INSERT =
      "insert into books (title, author, isbn, price, published)"
          + " values (:title, :author, :isbn, :price, :published)";

  private final Jdbi jdbi;

  WithJdbi(DataSource pool) {
    jdbi = Jdbi.create(pool);
  }

  @Override
  public List<Object> cells(String sql, Object... values) {
    return jdbi.withHandle(handle -> {
      var query = handle.createQuery(sql);
      for (int i = 0; i < values.length; i++) {
        query.bind(i, values[i]);
      }
      return query.execute((executed, context) -> WithJdbc.cellsOf(executed.get()));
    });
  }

  @Override
  public Optional<Book> find(long id) {
    return jdbi.withHandle(
        handle -> handle.select(FIND, id).map((row, context) -> WithJdbc.book(row)).findOne());
  }

  @Override
  public long count() {
    return jdbi.withHandle(handle -> handle.select(COUNT).mapTo(long.class).one());
  }

  @Override
  public long add(Book book) {
    return jdbi.withHandle(handle -> handle.createUpdate(NAMED_INSERT).bindMethods(book)
        .executeAndReturnGeneratedKeys("id").mapTo(long.class).one());
  }

  @Override
  public void addAll(List<Book> books) {
    jdbi.useHandle(handle -> {
      var batch = handle.prepareBatch(NAMED_INSERT);
      books.forEach(book -> batch.bindMethods(book).add());
      assertArrayEquals(new int[] {1, 1, 1}, batch.execute());
    });
  }

  @Override
  public int reprice(long id, BigDecimal price) {
    return jdbi.withHandle(handle -> handle.execute(REPRICE, price, id));
  }

  @Override
  public int remove(long id) {
    return jdbi.withHandle(handle -> handle.execute(REMOVE, id));
  }

  @Override
  public void transaction(Runnable work) {
    jdbi.useTransaction(handle -> work.run());
  }
}
