package gitfile

import (
	"bufio"
	"bytes"
	"compress/zlib"
	"crypto"
	_ "crypto/sha1"   // for Hash
	_ "crypto/sha256" // likewise
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
)

// A Hash is the function by which a repository names its objects.
type Hash = crypto.Hash

// An ID is the name of an object, in binary.
type ID string

// ParseID reads an ID that is spelt in full.
func ParseID(text string, h Hash) (ID, bool) {
	raw, err := hex.DecodeString(text)
	return ID(raw), err == nil && len(raw) == h.Size()
}

func (id ID) String() string { return hex.EncodeToString([]byte(id)) }

// IsZero reports whether id stands for no object.
func (id ID) IsZero() bool { return strings.Trim(string(id), "\x00") == "" }

// Sum returns the ID of an object with those contents, which must have that size.
func Sum(h Hash, kind plumbing.ObjectType, size int64, contents io.Reader) (ID, error) {
	sum := h.New()
	fmt.Fprintf(sum, "%s %d\x00", kind, size)
	n, err := io.Copy(sum, io.LimitReader(contents, size+1))
	if err == nil && n != size {
		err = errObject
	}
	return ID(sum.Sum(nil)), err
}

var errObject = errors.New("it is not an object that git wrote")

// openLoose reads the header of an object that has a file of its own.
func openLoose(file io.Reader) (kind plumbing.ObjectType, size int64, contents io.Reader, err error) {
	inflated, err := zlib.NewReader(file)
	if err != nil {
		return 0, 0, nil, errObject
	}
	r := bufio.NewReader(inflated)
	header, _ := r.ReadSlice(0) // if it has no end, the last test below fails
	name, digits, _ := strings.Cut(string(header), " ")
	size, _ = strconv.ParseInt(strings.TrimSuffix(digits, "\x00"), 10, 64)
	if kind, err = plumbing.ParseObjectType(name); err != nil || kind.IsDelta() || size < 0 || digits != strconv.FormatInt(size, 10)+"\x00" {
		return 0, 0, nil, errObject
	}
	return kind, size, r, nil
}

// VerifyLoose checks that a file holds the object id. Git takes that on trust.
func VerifyLoose(file io.Reader, h Hash, id ID) error {
	kind, size, contents, err := openLoose(file)
	if err != nil {
		return err
	}
	if sum, err := Sum(h, kind, size, contents); err != nil || sum != id {
		return errors.New("its contents are not those of the object that it names")
	}
	return nil
}

// A Commit is as much of one as says what it holds.
type Commit struct {
	Tree    ID
	Parents []ID
	Time    int64
}

func parseCommit(data []byte, h Hash) (c Commit, err error) {
	header, _, _ := bytes.Cut(data, []byte("\n\n"))
	for i, line := range strings.Split(string(header), "\n") {
		key, value, _ := strings.Cut(line, " ")
		switch id, ok := ParseID(value, h); {
		case i == 0 && key == "tree" && ok:
			c.Tree = id
		case key == "parent" && ok:
			c.Parents = append(c.Parents, id)
		case i == 0 || key == "parent":
			return c, errObject
		case key == "committer":
			if words := strings.Fields(value); len(words) > 1 {
				c.Time, _ = strconv.ParseInt(words[len(words)-2], 10, 64) // it only orders a search
			}
		}
	}
	return c, nil
}

// A Tree is a directory, by name.
type Tree map[string]Version

// parseTree refuses a name that is there twice, or that stands for a path.
func parseTree(data []byte, h Hash) (Tree, error) {
	tree := Tree{}
	for text := string(data); text != ""; {
		entry, rest, _ := strings.Cut(text, "\x00")
		digits, name, _ := strings.Cut(entry, " ")
		mode, err := strconv.ParseUint(digits, 8, 32)
		if _, twice := tree[name]; twice || err != nil || len(rest) < h.Size() || !ValidName(name) {
			return nil, errObject
		}
		tree[name], text = Version{canonical(uint32(mode)), ID(rest[:h.Size()])}, rest[h.Size():]
	}
	return tree, nil
}

// canonical returns the mode that git takes one in a tree for.
func canonical(mode uint32) uint32 {
	switch kind := mode & 0o170000; {
	case kind == ModeTree || kind == ModeLink:
		return kind
	case kind != ModeFile&0o170000:
		return ModeSubmodule
	case mode&0o100 != 0:
		return ModeExecutable
	}
	return ModeFile
}

// ValidName reports whether git lets a tracked path have that component.
func ValidName(name string) bool {
	return name != "" && name != "." && name != ".." && !strings.EqualFold(name, ".git") && !strings.Contains(name, "/")
}
