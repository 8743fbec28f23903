package transparency_test

var olderCalls map[string]int
