package fixture

import (
	"bufio"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// project makes a module with a copy of the scenario, and returns the folder of a package in it.
func project(t *testing.T) string {
	root := t.TempDir()
	module := "module shop\ngo 1.24\nrequire stuntdbtest v0.0.0\nreplace stuntdbtest => "
	must(0, os.WriteFile(root+"/go.mod", []byte(module+must(filepath.Abs(".."))), 0o644))
	must(0, os.CopyFS(root+"/db", os.DirFS("db")))
	must(0, os.Mkdir(root+"/orders", 0o755))
	return root + "/orders"
}

func command(folder string, variables string, words ...string) *exec.Cmd {
	command := exec.Command(words[0], words[1:]...)
	command.Dir = folder
	command.Env = append(command.Environ(), strings.Fields(variables)...)
	return command
}

func expect(t *testing.T, status int, command *exec.Cmd, parts ...string) {
	t.Helper()
	output, err := command.CombinedOutput()
	if command.ProcessState.ExitCode() != status {
		t.Errorf("got %v, want the status %d:\n%s", err, status, output)
	}
	contains(t, string(output), parts...)
}

func TestWholeRuns(t *testing.T) {
	sample := filepath.Join(t.TempDir(), "sample.test")
	expect(t, 0, command(".", "", "go", "test", "-c", "-o", sample, "./testdata/sample"))
	run := func(folder, tests, variables string) *exec.Cmd {
		return command(folder, variables, sample, "-test.run", tests)
	}

	t.Run("one variable switches to a real database", func(t *testing.T) {
		folder := project(t)
		expect(t, 1, run(folder, "Computes", "WITHOUT_MAIN=1"), "unmatched")
		expect(t, 0, run(folder, "Computes|Writes", "WITHOUT_MAIN=1 STUNTDB_MODE=local"), "DUNE")
	})

	t.Run("MySQL is served, behind a password too", func(t *testing.T) {
		expect(t, 0, run(project(t), "Writes", "MYSQL=1 STUNTDB_PASSWORD=p@ss/é"), "wrote to mysql://")
	})

	t.Run("a recording is replaced only by a run that passed", func(t *testing.T) {
		folder := project(t)
		expect(t, 1, run(folder, "Computes", "WITHOUT_MAIN=1 STUNTDB_MODE=record"), "stuntdbtest.Main")
		expect(t, 0, run(folder, "Computes|Writes", "STUNTDB_MODE=record"))
		files := must(filepath.Glob(folder + "/../db/recordings/default/*"))
		contains(t, strings.ToLower(strings.Join(files, " ")), "orders", "testcomputes", "testwrites")

		must(0, os.WriteFile(folder+"/../db/data/books.csv", []byte("id,title\n1,Kim\n"), 0o644))
		expect(t, 1, run(folder, "Computes|Fails", "STUNTDB_MODE=record"), "computed KIM")
		expect(t, 0, run(folder, "Computes", "STUNTDB_MODE=replay"), "computed DUNE")
		expect(t, 1, run(folder, "Writes", "STUNTDB_MODE=replay"), "a recording keeps no rows")
		expect(t, 0, run(folder, "Computes", "STUNTDB_MODE=record"))
		expect(t, 0, run(folder, "Computes", "STUNTDB_MODE=replay"), "computed KIM")
	})

	t.Run("the server of stuntdb run is joined", func(t *testing.T) {
		folder := project(t)
		under := func(variables string, flags ...string) *exec.Cmd {
			words := append([]string{"stuntdb", "run", "../db"}, flags...)
			words = append(words, "--", sample, "-test.run", "Writes|Skips")
			return command(folder, "STUNTDB_BIN=absent "+variables, words...)
		}
		expect(t, 0, under("", "--password", "a b"), "wrote to postgres://", "verification passed")
		expect(t, 0, under("", "--mysql"), "wrote to mysql://")
		expect(t, 1, under("MYSQL=1"), "the flag --mysql")
	})

	t.Run("a server that cannot start says why", func(t *testing.T) {
		folder := project(t)
		expect(t, 1, run(folder, "Writes", "PATH=/absent"), "put stuntdb on the PATH")
		expect(t, 1, run(folder, "Writes", "STUNTDB_SCENARIO=absent"), "did not start", "absent")
		expect(t, 1, run(folder, "Writes", "FLAGS=--wrong"), "did not start", "--wrong")
		expect(t, 1, run(folder, "Writes", "STUNTDB_URL=nowhere"), "is no URL of stuntdb")
		must(0, os.WriteFile(folder+"/../db/broken.yaml", []byte("sql: ["), 0o644))
		expect(t, 1, run(folder, "Writes", ""), "did not start", "broken.yaml")
	})

	t.Run("the server ends when the tests are killed", func(t *testing.T) {
		tests := run(project(t), "Hangs", "")
		defer must(tests.StdinPipe()).Close()
		output := bufio.NewScanner(must(tests.StdoutPipe()))
		must(0, tests.Start())
		output.Scan()
		socket := must(net.Dial("tcp", must(url.Parse(output.Text())).Host))
		socket.Close()
		must(0, tests.Process.Kill())
		tests.Wait()
		for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); {
			again, err := net.Dial("tcp", socket.RemoteAddr().String())
			if err != nil {
				return
			}
			again.Close()
			time.Sleep(10 * time.Millisecond)
		}
		t.Error("the server still listens")
	})
}

func TestACachedPassDoesNotOutliveItsScenario(t *testing.T) {
	folder := project(t)
	source := `package orders
import ("stuntdbtest"; "testing")
func TestSeed(t *testing.T) {
	if len(stuntdbtest.New(t).Rows("books")) != 2 { t.Error("the seed has changed") }
}`
	must(0, os.WriteFile(folder+"/orders_test.go", []byte(source), 0o644))
	// Go caches no result that rests on a file which was written just now.
	must(0, filepath.WalkDir(folder+"/..", func(path string, _ os.DirEntry, _ error) error {
		return os.Chtimes(path, time.Time{}, time.Now().Add(-time.Hour))
	}))
	expect(t, 0, command(folder, "", "go", "test", "."))
	expect(t, 0, command(folder, "", "go", "test", "."), "(cached)")
	must(0, os.WriteFile(folder+"/../db/data/books.csv", []byte("id,title\n1,Kim\n"), 0o644))
	expect(t, 1, command(folder, "", "go", "test", "."), "the seed has changed")
}
