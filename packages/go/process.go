package stuntdbtest

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
)

// process is a running `stuntdb serve`. It ends when its input closes, as that does when the test
// binary ends in any way.
type process struct {
	command *exec.Cmd
	input   io.WriteCloser
}

func start(command *exec.Cmd) (*process, []string, error) {
	log := &serverLog{}
	command.Stderr = log
	input, inputErr := command.StdinPipe()
	output, outputErr := command.StdoutPipe()
	if err := errors.Join(inputErr, outputErr); err != nil {
		return nil, nil, err
	}
	if err := command.Start(); err != nil {
		return nil, nil, fmt.Errorf("cannot run stuntdb: %w", err)
	}
	urls, lines := make([]string, 1, 2), bufio.NewScanner(output)
	if slices.Contains(command.Args, "--mysql") {
		urls = urls[:2]
	}
	for i := range urls {
		if !lines.Scan() {
			input.Close()
			status := command.Wait()
			return nil, nil, fmt.Errorf("stuntdb did not start (%v):\n%s", status, log.release())
		}
		urls[i] = lines.Text()
	}
	fmt.Fprint(os.Stderr, log.release())
	return &process{command, input}, urls, nil
}

// stop lets a new recording replace the earlier one only if the tests have passed.
func (p *process) stop(passed bool) error {
	if passed {
		// If the server has ended already, its status says how.
		_, _ = io.WriteString(p.input, "passed\n")
	}
	p.input.Close()
	if err := p.command.Wait(); err != nil {
		return fmt.Errorf("stuntdb failed: %w", err)
	}
	return nil
}

// serverLog holds the log back while it may become the text of an error, and then passes it on.
type serverLog struct {
	mutex      sync.Mutex
	held       strings.Builder
	isReleased bool
}

func (l *serverLog) Write(text []byte) (int, error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.isReleased {
		return os.Stderr.Write(text)
	}
	return l.held.Write(text)
}

func (l *serverLog) release() string {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.isReleased = true
	return l.held.String()
}
