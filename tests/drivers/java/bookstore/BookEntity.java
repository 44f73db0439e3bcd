package bookstore;

import jakarta.persistence.Entity;
import jakarta.persistence.GeneratedValue;
import jakarta.persistence.GenerationType;
import jakarta.persistence.Id;
import jakarta.persistence.Table;
import java.math.BigDecimal;
import java.time.LocalDate;

@Entity
@Table(name = "books")
class BookEntity {
  @Id
  @GeneratedValue(strategy = GenerationType.IDENTITY)
  Long id;

  String title;
  String author;
  String isbn;
  BigDecimal price;
  LocalDate published;

  BookEntity() {}

  BookEntity(Book book) {
    title = book.title();
    author = book.author();
    isbn = book.isbn();
    price = book.price();
    published = book.published();
  }

  Book toBook() {
    return new Book(title, author, isbn, price, published);
  }
}
