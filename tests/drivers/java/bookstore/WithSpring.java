package bookstore;

import java.math.BigDecimal;
import java.util.List;
import java.util.Optional;
import javax.sql.DataSource;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.transaction.support.TransactionTemplate;

/** Hibernate through Spring Data JPA, left to find out for itself which database it has. */
@SpringBootApplication(proxyBeanMethods = false)
class WithSpring implements Store {
  private final Books books;
  private final TransactionTemplate transactions;
  private final WithJdbc jdbc;

  WithSpring(Books books, TransactionTemplate transactions, DataSource pool) {
    this.books = books;
    this.transactions = transactions;
    this.jdbc = new WithJdbc(pool);
  }

  static ConfigurableApplicationContext start(String url) {
    return SpringApplication.run(WithSpring.class, "--spring.datasource.url=" + url,
        "--spring.datasource.hikari.maximum-pool-size=1", "--spring.flyway.enabled=false",
        "--spring.main.banner-mode=off");
  }

  @Override
  public List<Object> cells(String sql, Object... values) {
    return jdbc.cells(sql, values);
  }

  @Override
  public Optional<Book> find(long id) {
    return books.findById(id).map(BookEntity::toBook);
  }

  @Override
  public long count() {
    return books.count();
  }

  @Override
  public long add(Book book) {
    return books.save(new BookEntity(book)).id;
  }

  @Override
  public void addAll(List<Book> added) {
    books.saveAll(added.stream().map(BookEntity::new).toList());
  }

  /** Hibernate writes the change at commit, and fails unless it is told of exactly one row. */
  @Override
  public int reprice(long id, BigDecimal price) {
    var found = books.findAllById(List.of(id));
    found.forEach(book -> book.price = price);
    return found.size();
  }

  @Override
  public int remove(long id) {
    return books.removeById(id);
  }

  @Override
  public void transaction(Runnable work) {
    transactions.executeWithoutResult(status -> work.run());
  }
}
