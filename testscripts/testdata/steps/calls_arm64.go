package main

var olderCalls map[string]step
