package library;

import jakarta.persistence.Entity;
import jakarta.persistence.GeneratedValue;
import jakarta.persistence.Id;
import jakarta.persistence.Table;
import jakarta.persistence.Version;
import java.time.Instant;

@Entity
@Table(name = "books")
class Book {
  @Id @GeneratedValue Long id;
  String title;
  int pages;
  Instant added = Instant.now();
  @Version int version;

  Book() {}

  Book(String title, int pages) {
    this.title = title;
    this.pages = pages;
  }

  @Override
  public String toString() {
    return id + " " + title + " " + pages + ", version " + version;
  }
}
