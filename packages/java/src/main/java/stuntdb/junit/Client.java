package stuntdb.junit;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedInputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** As much of PostgreSQL's protocol as control calls need, so that they need no driver. */
final class Client implements AutoCloseable {
  private static final int PROTOCOL_3_0 = 3 << 16;
  private static final int SASL = 10;
  private static final int SASL_CONTINUE = 11;
  private static final String ASSERT_FAILURE = "P0004";

  private final Socket socket = new Socket();
  private final Address address;
  private DataInputStream input;
  private Scram scram;

  Client(Address address, String database) {
    this.address = address;
    try {
      socket.connect(new InetSocketAddress(address.host(), address.port()));
      socket.setTcpNoDelay(true);
      input = new DataInputStream(new BufferedInputStream(socket.getInputStream()));
      var login = "user\0" + address.user() + "\0database\0" + database + "\0";
      send("", withNumber("", PROTOCOL_3_0, login + "client_encoding\0UTF8\0\0"));
      receive();
    } catch (IOException | GeneralSecurityException error) {
      close();
      throw new StuntdbException("cannot connect to stuntdb at " + address, error);
    } catch (StuntdbException refusal) {
      close();
      throw refusal;
    }
  }

  /** Runs {@code start(arguments)}, where each argument is a number or text. */
  synchronized List<String[]> call(String start, Object... arguments) {
    var list = Stream.of(arguments).map(Client::literal).collect(Collectors.joining(", "));
    try {
      send("Q", (start + "(" + list + ")\0").getBytes(UTF_8));
      return receive();
    } catch (IOException | GeneralSecurityException error) {
      throw new StuntdbException("lost the connection to stuntdb at " + address, error);
    }
  }

  @Override
  public void close() {
    try {
      socket.close();
    } catch (IOException error) {
      throw new StuntdbException("cannot close the connection to stuntdb", error);
    }
  }

  private static String literal(Object value) {
    if (!(value instanceof String text)) {
      return value.toString();
    }
    if (text.contains("\0")) {
      throw new StuntdbException("the text of a control call cannot hold a NUL character");
    }
    return "E'" + text.replace("\\", "\\\\").replace("'", "''") + "'";
  }

  private static byte[] withNumber(String before, int number, String after) {
    var tail = after.getBytes(UTF_8);
    var bytes = ByteBuffer.allocate(before.length() + 4 + tail.length);
    return bytes.put(before.getBytes(UTF_8)).putInt(number).put(tail).array();
  }

  private void send(String kind, byte[] body) throws IOException {
    var message = ByteBuffer.allocate(kind.length() + 4 + body.length);
    message.put(kind.getBytes(UTF_8)).putInt(4 + body.length).put(body);
    socket.getOutputStream().write(message.array());
  }

  /** Reads until the server is ready again, and returns the rows. */
  private List<String[]> receive() throws IOException, GeneralSecurityException {
    var rows = new ArrayList<String[]>();
    Report error = null;
    for (var kind = input.read(); kind >= 0; kind = input.read()) {
      var length = input.readInt() - 4;
      if (length < 0) {
        throw new IOException("the server does not speak PostgreSQL's protocol");
      }
      var body = ByteBuffer.wrap(input.readNBytes(length));
      switch (kind) {
        case 'R' -> authenticate(body);
        case 'D' -> rows.add(row(body));
        case 'N' -> System.err.println("stuntdb: " + report(body).text());
        case 'E' -> error = report(body);
        default -> {}
      }
      if (kind == 'Z' && error == null) {
        return rows;
      } else if (kind == 'Z') {
        break;
      }
    }
    if (error == null) {
      throw new IOException("the server closed the connection");
    } else if (error.sqlstate().equals(ASSERT_FAILURE)) {
      throw new AssertionError(error.text());
    }
    throw new StuntdbException(error.text(), error.sqlstate());
  }

  private void authenticate(ByteBuffer request) throws IOException, GeneralSecurityException {
    var step = request.getInt();
    if (step == SASL) {
      if (address.password() == null) {
        throw new StuntdbException("stuntdb asks for a password: set STUNTDB_PASSWORD");
      }
      scram = new Scram(address.password());
      send("p", withNumber("SCRAM-SHA-256\0", scram.first().length(), scram.first()));
    } else if (step == SASL_CONTINUE) {
      send("p", scram.last(UTF_8.decode(request).toString()).getBytes(UTF_8));
    }
  }

  private static String[] row(ByteBuffer body) {
    var cells = new String[body.getShort()];
    for (var index = 0; index < cells.length; index++) {
      var length = body.getInt();
      if (length >= 0) {
        cells[index] = new String(body.array(), body.position(), length, UTF_8);
        body.position(body.position() + length);
      }
    }
    return cells;
  }

  private record Report(String sqlstate, String text) {}

  /** Reads an error or a notice, and joins its message, detail and hint. */
  private static Report report(ByteBuffer body) {
    var fields = new HashMap<Character, String>();
    for (var field : UTF_8.decode(body).toString().split("\0")) {
      fields.put(field.charAt(0), field.substring(1));
    }
    var parts = Stream.of('M', 'D', 'H').filter(fields::containsKey).map(fields::get);
    return new Report(fields.getOrDefault('C', ""), parts.collect(Collectors.joining("\n")));
  }
}
