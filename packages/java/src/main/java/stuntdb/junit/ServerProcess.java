package stuntdb.junit;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** A running {@code stuntdb serve}. It ends when its input closes, as that does with this JVM. */
final class ServerProcess {
  /** An error repeats this many lines from the end of the server's log. */
  private static final int KEPT_LINES = 40;

  private final Process process;
  private final CompletableFuture<String> log = new CompletableFuture<>();

  ServerProcess(List<String> command) {
    try {
      process = new ProcessBuilder(command).start();
    } catch (IOException error) {
      throw new StuntdbException(
          "cannot run stuntdb; use the jar for "
              + Binary.PLATFORM
              + ", put stuntdb on the PATH, or set STUNTDB_BIN to its path",
          error);
    }
    var reader = new Thread(this::copyLog, "stuntdb log");
    reader.setDaemon(true);
    reader.start();
    // Waiting leaves nothing behind for a CI job that ends with the JVM.
    Runtime.getRuntime().addShutdownHook(new Thread(() -> end(""), "stuntdb shutdown"));
  }

  String nextUrl() {
    try {
      var line = process.inputReader(UTF_8).readLine();
      if (line == null) {
        throw new StuntdbException("stuntdb did not start:\n" + log.join());
      }
      return line;
    } catch (IOException error) {
      throw new StuntdbException("cannot read stuntdb's URL", error);
    }
  }

  /** A new recording replaces the earlier one only if the tests have {@code passed}. */
  void stop(boolean passed) {
    var status = end(passed ? "passed\n" : "");
    if (status != 0) {
      throw new StuntdbException("stuntdb ended with the status " + status + ":\n" + log.join());
    }
  }

  private int end(String lastWords) {
    try (var input = process.getOutputStream()) {
      input.write(lastWords.getBytes(UTF_8));
    } catch (IOException gone) {
      // The server has ended already, and its status says how.
    }
    return process.onExit().join().exitValue();
  }

  private void copyLog() {
    Deque<String> last = new ArrayDeque<>();
    try (var lines = process.errorReader(UTF_8).lines()) {
      lines.forEach(
          line -> {
            System.err.println(line);
            last.add(line);
            if (last.size() > KEPT_LINES) {
              last.remove();
            }
          });
    } finally {
      log.complete(String.join("\n", last));
    }
  }
}
