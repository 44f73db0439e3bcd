package stuntdb.junit;

/** stuntdb could not be started or reached, or it refused a control call. */
public final class StuntdbException extends RuntimeException {
  private static final long serialVersionUID = 1;

  StuntdbException(String message) {
    super(message);
  }

  StuntdbException(String message, Exception cause) {
    super(message + ": " + cause, cause);
  }
}
