package bookstore;

import org.springframework.data.jpa.repository.JpaRepository;

interface Books extends JpaRepository<BookEntity, Long> {
  int removeById(long id);
}
