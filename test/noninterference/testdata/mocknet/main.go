// Command mocknet runs a command on a network of its own.
package main

import "ixlab/test/testenv/mocknet"

func main() { mocknet.Main() }
