// Withmodel runs a command on a network that holds only a mock model. See mockmodel.Main.
package main

import "ixlab/test/realagents/mockmodel"

func main() { mockmodel.Main() }
