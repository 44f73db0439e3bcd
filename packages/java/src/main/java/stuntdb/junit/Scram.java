package stuntdb.junit;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.util.Base64;
import java.util.UUID;
import javax.crypto.Mac;
import javax.crypto.SecretKeyFactory;
import javax.crypto.spec.PBEKeySpec;
import javax.crypto.spec.SecretKeySpec;

/** The client's two messages of SCRAM-SHA-256 (RFC 7677), for a server that has a password. */
record Scram(String password, String greeting) {
  Scram(String password) {
    this(password, "n=,r=" + UUID.randomUUID());
  }

  String first() {
    return "n,," + greeting;
  }

  /** Answers a challenge of the form {@code r=NONCE,s=SALT,i=ROUNDS}. */
  String last(String challenge) throws GeneralSecurityException {
    var parts = challenge.split(",");
    var salt = Base64.getDecoder().decode(parts[1].substring(2));
    var rounds = Integer.parseInt(parts[2].substring(2));
    var salted =
        SecretKeyFactory.getInstance("PBKDF2WithHmacSHA256")
            .generateSecret(new PBEKeySpec(password.toCharArray(), salt, rounds, 256));
    var proof = hmac(salted.getEncoded(), "Client Key");
    var answer = "c=biws," + parts[0];
    var stored = MessageDigest.getInstance("SHA-256").digest(proof);
    var signature = hmac(stored, greeting + "," + challenge + "," + answer);
    for (var index = 0; index < proof.length; index++) {
      proof[index] ^= signature[index];
    }
    return answer + ",p=" + Base64.getEncoder().encodeToString(proof);
  }

  private static byte[] hmac(byte[] key, String text) throws GeneralSecurityException {
    var mac = Mac.getInstance("HmacSHA256");
    mac.init(new SecretKeySpec(key, "HmacSHA256"));
    return mac.doFinal(text.getBytes(UTF_8));
  }
}
