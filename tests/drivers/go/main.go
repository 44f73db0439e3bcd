// Usage: program DRIVER URL [CONTROL_FILE]
package main

import (
	"log"
	"os"
	"strings"
)

func main() {
	log.SetFlags(0)
	open := map[string]func(url string) store{
		"pgx": openPgx, "pq": openPq, "mysql": openMySQL, "gorm": openGorm,
	}
	s := open[os.Args[1]](os.Args[2])
	for _, path := range os.Args[3:] {
		steer(s, path)
	}
	run(s, strings.HasPrefix(os.Args[2], "postgres"))
}
