// Report prints its own label and umask, whatever its arguments.
package main

import (
	"fmt"
	"log"

	"golang.org/x/sys/unix"

	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

func main() {
	l, _, err := ix.Status()
	if err != nil {
		log.Fatal(err)
	}
	var builtIn *label.Names
	fmt.Printf("%s %03o\n", builtIn.Format(l.Label), unix.Umask(0))
}
