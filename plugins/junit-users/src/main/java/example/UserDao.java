package example;

import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import javax.sql.DataSource;

/** Plain JDBC. Nothing here knows of stuntdb. */
public final class UserDao {
  private final DataSource source;

  public UserDao(DataSource source) {
    this.source = source;
  }

  public List<User> all() throws SQLException {
    try (var connection = source.getConnection();
        var query = connection.prepareStatement("SELECT id, name, email FROM users ORDER BY id")) {
      return read(query.executeQuery());
    }
  }

  public Optional<User> find(long id) throws SQLException {
    try (var connection = source.getConnection();
        var query = connection.prepareStatement("SELECT id, name, email FROM users WHERE id = ?")) {
      query.setLong(1, id);
      return read(query.executeQuery()).stream().findFirst();
    }
  }

  public User add(String name, String email) throws SQLException {
    var sql = "INSERT INTO users (name, email) VALUES (?, ?)";
    try (var connection = source.getConnection();
        var insert = connection.prepareStatement(sql, new String[] {"id"})) {
      insert.setString(1, name);
      insert.setString(2, email);
      insert.executeUpdate();
      var keys = insert.getGeneratedKeys();
      keys.next();
      return new User(keys.getLong("id"), name, email);
    }
  }

  /** Returns whether there was such a user. */
  public boolean remove(long id) throws SQLException {
    try (var connection = source.getConnection();
        var delete = connection.prepareStatement("DELETE FROM users WHERE id = ?")) {
      delete.setLong(1, id);
      return delete.executeUpdate() == 1;
    }
  }

  private static List<User> read(ResultSet rows) throws SQLException {
    var users = new ArrayList<User>();
    while (rows.next()) {
      users.add(new User(rows.getLong("id"), rows.getString("name"), rows.getString("email")));
    }
    return users;
  }
}
