package example;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import javax.sql.DataSource;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import stuntdb.junit.Database;
import stuntdb.junit.StuntdbTest;

/** Each test gets a private database, freshly seeded from `db/`. */
@StuntdbTest
class UserDaoTest {
  private static final User ADA = new User(1, "Ada", "ada@example.com");
  private static final User GRACE = new User(2, "Grace", "grace@example.com");

  private UserDao users;

  @BeforeEach
  void connect(DataSource source) {
    users = new UserDao(source);
  }

  @Test
  void readsTheSeed() throws SQLException {
    assertEquals(List.of(ADA, GRACE), users.all());
    assertEquals(Optional.of(GRACE), users.find(2));
    assertEquals(Optional.empty(), users.find(3));
  }

  @Test
  void addingAUserChangesNothingElse(Database database) throws SQLException {
    assertEquals(3, users.add("Edsger", "edsger@example.com").id());

    database.assertInserted(
        "users", Map.of("id", 3, "name", "Edsger", "email", "edsger@example.com"));
    assertEquals(1, database.changes().size());
  }

  @Test
  void aTakenEmailIsRefused(Database database) {
    var error = assertThrows(SQLException.class, () -> users.add("Another Ada", ADA.email()));

    assertEquals("23505", error.getSQLState());
    database.assertUnchanged();
  }

  @Test
  void restoreGoesBackToTheSnapshot(Database database) throws SQLException {
    var edsger = users.add("Edsger", "edsger@example.com");
    database.save();

    assertTrue(users.remove(ADA.id()));
    database.assertDeleted("users", Map.of("name", "Ada"));

    database.restore();
    assertEquals(List.of(ADA, GRACE, edsger), users.all());
  }
}
