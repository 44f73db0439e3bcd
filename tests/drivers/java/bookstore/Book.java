package bookstore;

import java.math.BigDecimal;
import java.time.LocalDate;

public record Book(
    String title, String author, String isbn, BigDecimal price, LocalDate published) {
  Object[] values() {
    return new Object[] {title, author, isbn, price, published};
  }
}
