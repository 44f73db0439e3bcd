package stuntdb.junit;

import java.lang.reflect.Array;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Writes JSON, and reads what stuntdb writes. A library could clash with the application's. */
final class Json {
  private static final Pattern BARE = Pattern.compile("[^,\\]}]+");

  private final String text;
  private int at;

  private Json(String text) {
    this.text = text;
  }

  /** A value that JSON has no form for, such as a date or a UUID, is written as its text. */
  static String write(Object value) {
    if (value instanceof Map<?, ?> map) {
      return map.entrySet().stream()
          .map(entry -> quote(String.valueOf(entry.getKey())) + ": " + write(entry.getValue()))
          .collect(Collectors.joining(", ", "{", "}"));
    } else if (value instanceof Collection<?> list) {
      return list.stream().map(Json::write).collect(Collectors.joining(", ", "[", "]"));
    } else if (value instanceof byte[] bytes) {
      return quote("\\x" + HexFormat.of().formatHex(bytes));
    } else if (value != null && value.getClass().isArray()) {
      var places = IntStream.range(0, Array.getLength(value));
      return write(places.mapToObj(index -> Array.get(value, index)).toList());
    } else if (value instanceof BigDecimal decimal) {
      return decimal.toPlainString();
    }
    var text = String.valueOf(value);
    var isNumber = value instanceof Number && !text.matches("NaN|-?Infinity");
    return isNumber || value == null || value instanceof Boolean ? text : quote(text);
  }

  private static String quote(String text) {
    var quoted = new StringBuilder("\"");
    for (var letter : text.toCharArray()) {
      if (letter == '"' || letter == '\\') {
        quoted.append('\\').append(letter);
      } else if (Character.isISOControl(letter)) {
        quoted.append("\\u").append(HexFormat.of().toHexDigits(letter));
      } else {
        quoted.append(letter);
      }
    }
    return quoted.append('"').toString();
  }

  /** Gives a Map, List, String, Boolean, Long, BigDecimal or null. */
  static Object read(String text) {
    return text == null ? null : new Json(text).value();
  }

  private Object value() {
    if (skip('{')) {
      var map = new LinkedHashMap<String, Object>();
      while (!skip('}')) {
        var key = (String) value();
        skip(':');
        map.put(key, value());
        skip(',');
      }
      return map;
    } else if (skip('[')) {
      var list = new ArrayList<Object>();
      while (!skip(']')) {
        list.add(value());
        skip(',');
      }
      return list;
    }
    return skip('"') ? string() : bare();
  }

  private Object bare() {
    var found = BARE.matcher(text);
    found.find(at);
    at = found.end();
    var word = found.group().strip();
    if (word.matches("true|false|null")) {
      return word.equals("null") ? null : Boolean.valueOf(word);
    }
    var number = new BigDecimal(word);
    var isLong = word.matches("-?\\d+") && number.toBigInteger().bitLength() < Long.SIZE;
    return isLong ? (Object) number.longValue() : number;
  }

  private String string() {
    var string = new StringBuilder();
    for (var letter = text.charAt(at++); letter != '"'; letter = text.charAt(at++)) {
      if (letter != '\\') {
        string.append(letter);
      } else if (text.charAt(at) == 'u') {
        string.append((char) HexFormat.fromHexDigits(text, at + 1, at + 5));
        at += 5;
      } else {
        string.append("\"\\/\b\f\n\r\t".charAt("\"\\/bfnrt".indexOf(text.charAt(at++))));
      }
    }
    return string.toString();
  }

  private boolean skip(char wanted) {
    while (Character.isWhitespace(text.charAt(at))) {
      at++;
    }
    var isThere = text.charAt(at) == wanted;
    at += isThere ? 1 : 0;
    return isThere;
  }
}
