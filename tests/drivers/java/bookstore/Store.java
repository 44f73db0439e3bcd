package bookstore;

import java.math.BigDecimal;
import java.util.List;
import java.util.Optional;

/** What the scenario asks of a driver. */
interface Store {
  String FIND = "select title, author, isbn, price, published from books where id = ?";
  String INSERT =
      "insert into books (title, author, isbn, price, published) values (?, ?, ?, ?, ?)";
  String REPRICE = "update books set price = ? where id = ?";
  String REMOVE = "delete from books where id = ?";
  String COUNT = "select count(*) from books";

  /** Every cell of the result, row after row. */
  List<Object> cells(String sql, Object... values);

  Optional<Book> find(long id);

  long count();

  long add(Book book);

  void addAll(List<Book> books);

  int reprice(long id, BigDecimal price);

  int remove(long id);

  /** Commits unless the work throws. */
  void transaction(Runnable work);
}
