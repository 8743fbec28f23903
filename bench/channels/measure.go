package main

import (
	"bytes"
	"context"
	"crypto/rand"
	_ "embed"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"ixlab/internal/wire"
)

//go:embed pair/pair.c
var source string

const secretSize = 2 << 21 // as in pair.c

type bench struct {
	tools, pair, work, state string
	length                   time.Duration
	secret                   []byte
}

type result struct {
	rate  float64 // bytes a second
	right float64 // the share of symbols
}

func newBench(tools, dir string, length time.Duration) (*bench, error) {
	tools, err := filepath.Abs(tools)
	if err != nil {
		return nil, err
	}
	if dir, err = filepath.EvalSymlinks(dir); err != nil { // a program drops only under its real name
		return nil, err
	}
	b := &bench{
		tools: tools, pair: filepath.Join(dir, "pair"), work: filepath.Join(dir, "work"), state: filepath.Join(dir, "state"),
		length: length, secret: make([]byte, secretSize),
	}
	_, _ = rand.Read(b.secret) // it never fails
	gcc := exec.Command("gcc", "-O2", "-static", "-Wall", "-xc", "-", "-o", b.pair,
		fmt.Sprint("-DIX_CALL=", wire.Syscall), fmt.Sprint("-DIX_VERSION=", wire.Version))
	gcc.Stdin, gcc.Stderr = strings.NewReader(source), os.Stderr
	return b, gcc.Run()
}

func (b *bench) at(name string) string { return filepath.Join(b.work, name) }

func (b *bench) tool(ctx context.Context, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, filepath.Join(b.tools, name), args...)
	cmd.Dir, cmd.Env, cmd.Stderr = b.work, []string{"IXLAB_STATE=" + b.state}, new(bytes.Buffer)
	return cmd
}

// said adds a command's messages to its error.
func said(cmd *exec.Cmd, err error) error {
	if err != nil {
		return fmt.Errorf("%s: %w\n%s", filepath.Base(cmd.Path), err, cmd.Stderr)
	}
	return nil
}

func (b *bench) layOut(ctx context.Context, c channel) error {
	err := errors.Join(os.RemoveAll(b.work), os.RemoveAll(b.state),
		os.MkdirAll(b.at("watched"), 0o700), os.Mkdir(b.at("labelled"), 0o700),
		os.WriteFile(b.at("secret"), b.secret, 0o600), os.WriteFile(b.at("received"), nil, 0o600),
		os.WriteFile(b.at("board"), make([]byte, 4096), 0o600))
	for i := 0; c.name == "inotify" && i < 512 && err == nil; i++ {
		err = os.WriteFile(b.at(fmt.Sprint("watched/", i)), nil, 0o600)
	}
	if err != nil {
		return err
	}
	setlab := b.tool(ctx, "setlab", "secret", "secret", "labelled")
	return said(setlab, setlab.Run())
}

func (b *bench) measure(c channel) (result, error) {
	ctx, cancel := context.WithTimeout(context.Background(), b.length+time.Minute)
	defer cancel()
	if err := b.layOut(ctx, c); err != nil {
		return result{}, err
	}
	used, err := b.send(ctx, c)
	if err != nil {
		return result{}, err
	}
	received, err := b.received(ctx, c)
	if err != nil {
		return result{}, err
	}
	right := 0
	for i := 0; i < len(received); i += 2 {
		if binary.NativeEndian.Uint16(received[i:]) == binary.NativeEndian.Uint16(b.secret[i:])&uint16(1<<c.bits-1) {
			right++
		}
	}
	share := float64(right) / float64(len(received)/2)
	if !(share > 0.75) { // which guessing would not reach
		return result{right: share}, nil
	}
	return result{float64(right*c.bits) / 8 / used.Seconds(), share}, nil
}

// send runs the pair, and returns the processor time of its sessions.
func (b *bench) send(ctx context.Context, c channel) (used time.Duration, err error) {
	sides := []string{"both"}
	if c.name == "inotify" {
		sides = []string{"low", "high"}
	}
	var sessions []*exec.Cmd
	for _, side := range sides {
		cmd := b.tool(ctx, "labsh", "--flows", "all", "--exec", b.pair,
			c.name, strconv.Itoa(c.bits), fmt.Sprint(b.length.Milliseconds()), side)
		if c.name == "terminal" {
			terminal, err := mockTerminal()
			if err != nil {
				return 0, err
			}
			defer terminal.Close()
			cmd.Stdin, cmd.Stdout = terminal, terminal
		}
		if err := cmd.Start(); err != nil {
			return 0, err
		}
		sessions = append(sessions, cmd)
	}
	for _, cmd := range sessions {
		err = errors.Join(err, said(cmd, cmd.Wait()))
		used += cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	}
	return used, err
}

// received returns the symbols that reached a public place.
func (b *bench) received(ctx context.Context, c channel) ([]byte, error) {
	getlab := b.tool(ctx, "getlab", "received")
	if out, err := getlab.Output(); err != nil {
		return nil, said(getlab, err)
	} else if !bytes.HasSuffix(out, []byte("\tpublic\n")) {
		return nil, errors.New("the receiver rose, so the channel is closed")
	}
	if c.name == "label" {
		return b.labelsGiven()
	}
	return os.ReadFile(b.at("received"))
}
