package stuntdb.junit;

/** stuntdb could not be started or reached, or it refused a control call. */
public final class StuntdbException extends RuntimeException {
  private static final long serialVersionUID = 1;

  private final String sqlstate;

  StuntdbException(String message) {
    super(message);
    this.sqlstate = null;
  }

  StuntdbException(String message, String sqlstate) {
    super(message + " (SQLSTATE " + sqlstate + ")");
    this.sqlstate = sqlstate;
  }

  StuntdbException(String message, Exception cause) {
    super(message + ": " + cause, cause);
    this.sqlstate = null;
  }

  /** Returns the SQLSTATE of the server's refusal, or null if the fault is another. */
  public String sqlstate() {
    return sqlstate;
  }
}
