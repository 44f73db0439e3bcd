package library;

import org.springframework.data.domain.Page;
import org.springframework.data.domain.Pageable;
import org.springframework.data.jpa.repository.JpaRepository;

interface Books extends JpaRepository<Book, Long> {
  Book findByTitle(String title);

  Page<Book> findByPagesGreaterThanOrderByTitle(int pages, Pageable page);
}
