export GOCACHE=$HOME/cache GOFLAGS=-buildvcs=false GOTOOLCHAIN=local GOPROXY=off CGO_ENABLED=0
mkdir -p "$HOME/.config/go/telemetry"; echo off >"$HOME/.config/go/telemetry/mode"
printf 'module hello\ngo 1.21\n' >go.mod
printf 'package main // %s, so not in the cache\nfunc main() { println("hello") }\n' "$1" >main.go
"$GOROOT/bin/go" build -gcflags='all=-N -l' -o hello .; ./hello
