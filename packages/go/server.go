// Package stuntdbtest gives each test a private database on stuntdb, a stunt double for
// PostgreSQL and MySQL. It starts the command that is on the PATH, and needs no driver.
//
//	func TestRetry(t *testing.T) {
//		db := stuntdbtest.New(t)
//		db.StubYAML(`{sql: commit, times: 1, error: {sqlstate: "40001"}}`)
//		placeOrder(db.Open("pgx"))
//		if got := db.Count("commit"); got != 2 {
//			t.Errorf("committed %d times, want 2", got)
//		}
//	}
package stuntdbtest

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"testing"
)

// Options describe the server of a package's tests. STUNTDB_SCENARIO and STUNTDB_MODE win over
// them, so that one command can switch a run.
type Options struct {
	// Scenario is the scenario's folder, "db" by default. A relative path is looked for in the
	// package's folder and then in each one above it, as far as the module's.
	Scenario string
	// Mode is "tables", "local", "record" or "replay". By default the scenario's files decide.
	Mode string
	// MySQL makes each database's URL and DSN those of MySQL.
	MySQL bool
	// Flags are further flags for `stuntdb serve`.
	Flags []string
}

var (
	options   Options
	isInMain  bool
	started   *process
	theServer = sync.OnceValues(joinOrStart)
)

// Main runs the tests with these options, and then stops the server. Only a package that has
// options, or that is recorded, needs it:
//
//	func TestMain(m *testing.M) {
//		os.Exit(stuntdbtest.Main(m, stuntdbtest.Options{Mode: "local"}))
//	}
func Main(m *testing.M, with Options) int {
	options, isInMain = with, true
	status := m.Run()
	if started != nil {
		if err := started.stop(status == 0); err != nil {
			fmt.Fprintln(os.Stderr, "stuntdbtest:", err)
			return cmp.Or(status, 1)
		}
	}
	return status
}

type server struct {
	// Control calls use the first URL, and the code under test the second.
	control, application *url.URL
	// folder is the scenario's. It is empty for a zip file, and for a server that was joined.
	folder string
}

// joinOrStart runs in the first test and not in Main, because `go test` notes only the files and
// variables that are read while tests run.
func joinOrStart() (server, error) {
	scenario := findScenario(cmp.Or(os.Getenv("STUNTDB_SCENARIO"), options.Scenario, "db"))
	dependOn(scenario)
	if postgres := os.Getenv("STUNTDB_URL"); postgres != "" {
		mysql := os.Getenv("STUNTDB_MYSQL_URL")
		if options.MySQL && mysql == "" {
			return server{}, errors.New(
				"the tests want MySQL, but only STUNTDB_URL is set: give `stuntdb run` the flag --mysql")
		}
		return newServer(postgres, cmp.Or(mysql, postgres), "")
	}

	binary, err := exec.LookPath(cmp.Or(os.Getenv("STUNTDB_BIN"), "stuntdb"))
	if err != nil {
		return server{}, fmt.Errorf("put stuntdb on the PATH, or set STUNTDB_BIN to its path: %w", err)
	}
	arguments := []string{"serve", scenario, "--port", "0", "--quiet", "--until-stdin-closes"}
	if options.MySQL {
		arguments = append(arguments, "--mysql")
	}
	if mode := cmp.Or(os.Getenv("STUNTDB_MODE"), options.Mode); mode == "record" && !isInMain {
		return server{}, errors.New(
			"a recording is kept only if all tests pass: call stuntdbtest.Main from TestMain")
	} else if mode != "" {
		arguments = append(arguments, "--mode", mode)
	}
	arguments = append(arguments, options.Flags...)
	running, urls, err := start(exec.Command(binary, arguments...))
	if err != nil {
		return server{}, err
	}
	started = running
	if filepath.Ext(scenario) == ".zip" {
		scenario = ""
	}
	return newServer(urls[0], urls[len(urls)-1], scenario)
}

func newServer(control, application, folder string) (server, error) {
	var urls [2]*url.URL
	for i, text := range []string{control, application} {
		parsed, err := url.Parse(text)
		if err != nil || parsed.Port() == "" {
			// The parser's own error would repeat the password.
			return server{}, errors.New(
				"STUNTDB_URL or STUNTDB_MYSQL_URL is no URL of stuntdb: it needs a scheme, a host and a port")
		}
		user := cmp.Or(parsed.User.Username(), "stuntdb")
		password, _ := parsed.User.Password()
		// The URL that `serve` prints has no password.
		if password = cmp.Or(password, os.Getenv("STUNTDB_PASSWORD")); password != "" {
			parsed.User = url.UserPassword(user, password)
		} else {
			parsed.User = url.User(user)
		}
		urls[i] = parsed
	}
	return server{urls[0], urls[1], folder}, nil
}

// packageFolder is read at start-up, since a test may change the working directory.
var packageFolder, _ = os.Getwd()

// foldersUpward lists the package's folder and those above it, as far as the module's.
func foldersUpward() []string {
	var folders []string
	for folder := packageFolder; !slices.Contains(folders, folder); folder = filepath.Dir(folder) {
		folders = append(folders, folder)
		if _, err := os.Stat(filepath.Join(folder, "go.mod")); err == nil {
			return folders
		}
	}
	return folders[:1]
}

func findScenario(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	for _, folder := range foldersUpward() {
		if _, err := os.Stat(filepath.Join(folder, path)); err == nil {
			return filepath.Join(folder, path)
		}
	}
	return filepath.Join(packageFolder, path)
}

// dependOn looks at each of the scenario's files. Otherwise only the server would read them, and
// `go test` would repeat a cached pass after they had changed.
func dependOn(scenario string) {
	files := os.DirFS(scenario)
	// A scenario that cannot be read is the server's to report.
	_ = fs.WalkDir(files, ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && (entry.Name() == "node_modules" || entry.Name() == "target") {
			return fs.SkipDir
		}
		_, _ = fs.Stat(files, path)
		return nil
	})
}
