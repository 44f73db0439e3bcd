import java.sql.DriverManager;
import java.sql.SQLException;
import java.sql.Types;

/** Calls a procedure, and prints the first cell of each result and then its OUT parameters. */
public final class Procedure {
  private Procedure() {}

  /** Takes the JDBC URL. */
  public static void main(String[] arguments) throws SQLException {
    try (var connection = DriverManager.getConnection(arguments[0]);
        var call = connection.prepareCall("{call quote_for(?, ?, ?)}")) {
      call.setInt(1, 3);
      call.registerOutParameter(2, Types.INTEGER);
      call.setString(3, "before");
      call.registerOutParameter(3, Types.VARCHAR);
      for (boolean more = call.execute(); more; more = call.getMoreResults()) {
        var rows = call.getResultSet();
        rows.next();
        System.out.print(rows.getString(1) + " ");
      }
      System.out.println(call.getInt(2) + " " + call.getString(3));
    }
  }
}
