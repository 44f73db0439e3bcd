package example;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.postgresql.ds.PGSimpleDataSource;

class UserDaoTest {
  private static final User ADA = new User(1, "Ada", "ada@example.com");
  private static final User GRACE = new User(2, "Grace", "grace@example.com");

  private final PGSimpleDataSource database = new PGSimpleDataSource();
  private final UserDao users = new UserDao(database);

  /** A name that nobody has used is a private database, freshly seeded. */
  @BeforeEach
  void takeADatabase() {
    database.setUrl(System.getenv("JDBC_URL"));
    database.setDatabaseName("test_" + UUID.randomUUID());
  }

  /** Fails on a statement that nothing answered, even if the code swallowed its error. */
  @AfterEach
  void verify() throws SQLException {
    call("call stuntdb.verify()");
  }

  @Test
  void readsTheSeed() throws SQLException {
    assertEquals(List.of(ADA, GRACE), users.all());
    assertEquals(Optional.of(GRACE), users.find(2));
    assertEquals(Optional.empty(), users.find(3));
  }

  @Test
  void addingAUserChangesNothingElse() throws SQLException {
    assertEquals(3, users.add("Edsger", "edsger@example.com").id());

    var added = "{\"id\":3,\"name\":\"Edsger\",\"email\":\"edsger@example.com\"}";
    assertEquals(List.of(new Change("inserted", "3", added)), changes());
  }

  @Test
  void aTakenEmailIsRefused() throws SQLException {
    var error = assertThrows(SQLException.class, () -> users.add("Another Ada", ADA.email()));

    assertEquals("23505", error.getSQLState());
    assertEquals(List.of(), changes());
  }

  @Test
  void restoreGoesBackToTheSnapshot() throws SQLException {
    var edsger = users.add("Edsger", "edsger@example.com");
    call("call stuntdb.save()");

    assertTrue(users.remove(ADA.id()));
    assertEquals(List.of(new Change("deleted", "1", null)), changes());

    call("call stuntdb.restore()");
    assertEquals(List.of(ADA, GRACE, edsger), users.all());
  }

  private record Change(String kind, String key, String json) {}

  /** What differs from the snapshot, or from the seed if there is none. */
  private List<Change> changes() throws SQLException {
    try (var connection = database.getConnection();
        var rows = connection.createStatement().executeQuery("select * from stuntdb.changes()")) {
      var changes = new ArrayList<Change>();
      while (rows.next()) {
        changes.add(
            new Change(rows.getString("change"), rows.getString("key"), rows.getString("new")));
      }
      return changes;
    }
  }

  private void call(String sql) throws SQLException {
    try (var connection = database.getConnection()) {
      connection.createStatement().execute(sql);
    }
  }
}
