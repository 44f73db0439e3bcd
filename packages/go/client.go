package stuntdbtest

import (
	"bufio"
	"bytes"
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"strconv"
	"strings"
	"sync"
)

const (
	protocol3    = 3 << 16
	sasl         = 10
	saslContinue = 11
)

// client speaks as much of PostgreSQL's protocol as control calls need.
type client struct {
	mutex    sync.Mutex
	socket   net.Conn
	input    *bufio.Reader
	password string
	greeting string
	warn     func(...any)
}

func dial(server *url.URL, database string, warn func(...any)) (*client, error) {
	socket, err := net.Dial("tcp", server.Host)
	if err != nil {
		return nil, fmt.Errorf("cannot connect to stuntdb: %w", err)
	}
	c := &client{socket: socket, input: bufio.NewReader(socket), warn: warn}
	c.password, _ = server.User.Password()
	login := binary.BigEndian.AppendUint32(nil, protocol3)
	login = fmt.Appendf(login, "user\x00%s\x00database\x00%s\x00", server.User.Username(), database)
	if _, err := c.ask("", append(login, "client_encoding\x00UTF8\x00\x00"...)); err != nil {
		socket.Close()
		return nil, err
	}
	return c, nil
}

// call runs `start(arguments)`, where each argument is a number or a string. NULL is read as "".
func (c *client) call(start string, arguments ...any) ([][]string, error) {
	literals := make([]string, len(arguments))
	for i, argument := range arguments {
		literals[i] = fmt.Sprint(argument)
		if text, isText := argument.(string); isText {
			literals[i] = "E'" + strings.NewReplacer(`\`, `\\`, `'`, `''`).Replace(text) + "'"
		}
	}
	query := start + "(" + strings.Join(literals, ", ") + ")"
	if strings.Contains(query, "\x00") {
		return nil, errors.New("the text of a control call cannot hold a NUL character")
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.ask("Q", []byte(query+"\x00"))
}

func (c *client) send(kind string, body []byte) error {
	header := binary.BigEndian.AppendUint32([]byte(kind), uint32(4+len(body)))
	_, err := c.socket.Write(append(header, body...))
	return err
}

// ask sends a message, and reads until the server is ready again.
func (c *client) ask(kind string, body []byte) (rows [][]string, refusal error) {
	err := c.send(kind, body)
	for err == nil {
		var kind byte
		if kind, body, err = c.receive(); err != nil {
			break
		}
		switch kind {
		case 'R':
			if refusal = c.authenticate(body); refusal != nil {
				return nil, refusal
			}
		case 'D':
			rows = append(rows, readRow(body))
		case 'N':
			c.warn("stuntdb: " + readReport(body))
		case 'E':
			refusal = errors.New(readReport(body))
		case 'Z':
			return rows, refusal
		}
	}
	if refusal != nil {
		return nil, refusal
	}
	return nil, fmt.Errorf("lost the connection to stuntdb: %w", err)
}

func (c *client) receive() (byte, []byte, error) {
	var header [5]byte
	if _, err := io.ReadFull(c.input, header[:]); err != nil {
		return 0, nil, err
	}
	var body bytes.Buffer
	_, err := io.CopyN(&body, c.input, int64(binary.BigEndian.Uint32(header[1:]))-4)
	return header[0], body.Bytes(), err
}

// authenticate takes one step of SCRAM-SHA-256 (RFC 7677), if the server has a password.
func (c *client) authenticate(request []byte) error {
	switch binary.BigEndian.Uint32(request) {
	case sasl:
		if c.password == "" {
			return errors.New("stuntdb asks for a password: set STUNTDB_PASSWORD")
		}
		c.greeting = "n=,r=" + rand.Text()
		first := "n,," + c.greeting
		message := binary.BigEndian.AppendUint32([]byte("SCRAM-SHA-256\x00"), uint32(len(first)))
		return c.send("p", append(message, first...))
	case saslContinue:
		// The challenge has the form r=NONCE,s=SALT,i=ROUNDS.
		challenge := string(request[4:])
		nonce, rest, _ := strings.Cut(challenge, ",s=")
		saltText, roundsText, _ := strings.Cut(rest, ",i=")
		salt, saltErr := base64.StdEncoding.DecodeString(saltText)
		rounds, roundsErr := strconv.Atoi(roundsText)
		salted, keyErr := pbkdf2.Key(sha256.New, c.password, salt, rounds, sha256.Size)
		if err := errors.Join(saltErr, roundsErr, keyErr); err != nil {
			return fmt.Errorf("cannot log in to stuntdb: %w", err)
		}
		proof, answer := sign(salted, "Client Key"), "c=biws,"+nonce
		stored := sha256.Sum256(proof)
		subtle.XORBytes(proof, proof, sign(stored[:], c.greeting+","+challenge+","+answer))
		return c.send("p", []byte(answer+",p="+base64.StdEncoding.EncodeToString(proof)))
	}
	return nil
}

func sign(key []byte, text string) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(text))
	return mac.Sum(nil)
}

func readRow(body []byte) []string {
	cells := make([]string, binary.BigEndian.Uint16(body))
	body = body[2:]
	for i := range cells {
		length := max(0, int32(binary.BigEndian.Uint32(body)))
		cells[i], body = string(body[4:4+length]), body[4+length:]
	}
	return cells
}

// readReport joins the message, detail and hint of an error or a notice.
func readReport(body []byte) string {
	var parts []string
	for field := range strings.SplitSeq(string(body), "\x00") {
		if field != "" && strings.Contains("MDH", field[:1]) {
			parts = append(parts, field[1:])
		}
	}
	return strings.Join(parts, "\n")
}
