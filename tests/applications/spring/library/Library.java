package library;

import java.util.List;
import java.util.stream.LongStream;
import org.flywaydb.core.Flyway;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.dao.DataIntegrityViolationException;
import org.springframework.data.domain.PageRequest;
import org.springframework.transaction.support.TransactionTemplate;

/** Flyway makes the tables, Hibernate validates them, and several threads share a pool. */
@SpringBootApplication(proxyBeanMethods = false)
class Library {
  public static void main(String[] arguments) {
    try (var context = SpringApplication.run(Library.class, arguments)) {
      for (var step : context.getBean(Flyway.class).info().applied()) {
        System.out.printf(
            "migration %s %s %s%n", step.getVersion(), step.getDescription(), step.getState());
      }
      use(context.getBean(Books.class), context.getBean(TransactionTemplate.class));
    }
  }

  private static void use(Books books, TransactionTemplate transactions) {
    System.out.println("books " + books.count());
    books.saveAll(List.of(new Book("Dune", 400), new Book("Emma", 474), new Book("Ubik", 202)));
    System.out.println("books " + books.count());
    transactions.executeWithoutResult(status -> books.findByTitle("Dune").pages = 412);
    try {
      books.save(new Book("Dune", 1));
    } catch (DataIntegrityViolationException error) {
      System.out.println("refused " + error.getMostSpecificCause().getMessage());
    }
    // Often enough that the driver prepares the statement and asks for binary results.
    var lookUps = LongStream.range(0, 40).parallel().mapToObj(n -> books.findById(n % 4));
    System.out.println(lookUps.map(String::valueOf).distinct().toList());
    var page = books.findByPagesGreaterThanOrderByTitle(300, PageRequest.of(0, 1));
    System.out.println(page.getContent() + " of " + page.getTotalElements());
    books.deleteById(3L);
    System.out.println("books " + books.count());
  }
}
