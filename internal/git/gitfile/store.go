package gitfile

import (
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
)

// A Store reads the objects of a repository, while git goes on changing it.
type Store struct {
	Hash  Hash
	dirs  []string
	packs map[string]*pack // by the path of the index
}

// NewStore returns the store in a directory objects, with those that it borrows from.
func NewStore(dir string, h Hash) *Store {
	const mostBorrowed = 32
	s := &Store{Hash: h, dirs: []string{dir}}
	for i := 0; i < min(len(s.dirs), mostBorrowed); i++ {
		for line := range strings.Lines(ReadSmall(s.dirs[i] + "/info/alternates")) {
			if line = strings.TrimSpace(line); filepath.IsAbs(line) {
				s.dirs = append(s.dirs, line)
			} else if line != "" && line[0] != '#' {
				s.dirs = append(s.dirs, s.dirs[i]+"/"+line)
			}
		}
	}
	return s
}

// findPacks brings the list of packs up to date.
func (s *Store) findPacks() {
	packs := map[string]*pack{}
	for _, dir := range s.dirs {
		entries, _ := os.ReadDir(dir + "/pack") // there need be none
		for _, entry := range entries {
			path := dir + "/pack/" + entry.Name()
			stem, isIndex := strings.CutSuffix(path, ".idx")
			if p := s.packs[path]; p != nil {
				packs[path] = p
			} else if isIndex && entry.Name()[0] != '.' {
				index, _ := os.ReadFile(path) // newPack refuses what is missing
				if p, err := newPack(stem+".pack", index, s.Hash); err == nil {
					packs[path] = p
				}
			}
		}
	}
	s.packs = packs
}

func (s *Store) read(id ID) (object, error) {
	name := id.String()
	if len(id) != s.Hash.Size() {
		return object{}, errObject
	}
	for _, dir := range s.dirs {
		if file, err := os.Open(dir + "/" + name[:2] + "/" + name[2:]); err == nil {
			defer file.Close()
			kind, size, contents, err := openLoose(file)
			if err != nil {
				return object{}, err
			}
			data, err := readAll(contents, size)
			return object{kind, data}, err
		}
	}
	o, err := s.readPacked(id)
	if errors.Is(err, fs.ErrNotExist) {
		s.findPacks()
		return s.readPacked(id)
	}
	return o, err
}

func (s *Store) readPacked(id ID) (object, error) {
	for _, p := range s.packs {
		if offset := p.find(id); offset >= 0 {
			if file, err := os.Open(p.path); err == nil {
				defer file.Close()
				return p.read(file, offset, 0)
			}
		}
	}
	return object{}, fs.ErrNotExist
}

// Peel follows tags to the object that they name.
func (s *Store) Peel(id ID) (ID, plumbing.ObjectType, error) {
	for {
		o, err := s.read(id)
		if err != nil || o.kind != plumbing.TagObject {
			return id, o.kind, err
		}
		line, _, _ := strings.Cut(string(o.data), "\n")
		id, _ = ParseID(strings.TrimPrefix(line, "object "), s.Hash) // read refuses a malformed one
	}
}

func (s *Store) readKind(id ID, kind plumbing.ObjectType) ([]byte, error) {
	o, err := s.read(id)
	if err == nil && o.kind != kind {
		err = errObject
	}
	return o.data, err
}

// Commit reads one.
func (s *Store) Commit(id ID) (Commit, error) {
	data, err := s.readKind(id, plumbing.CommitObject)
	if err != nil {
		return Commit{}, err
	}
	return parseCommit(data, s.Hash)
}

// Tree reads one.
func (s *Store) Tree(id ID) (Tree, error) {
	data, err := s.readKind(id, plumbing.TreeObject)
	if err != nil {
		return nil, err
	}
	return parseTree(data, s.Hash)
}

// Expand returns the ID that begins with those digits, if just one does.
func (s *Store) Expand(digits string) (ID, bool) {
	if id, ok := ParseID(digits, s.Hash); ok {
		return id, true
	}
	lowest, err := hex.DecodeString(digits + "0"[:len(digits)%2])
	if err != nil || len(digits) < 4 {
		return "", false
	}
	found := map[string]bool{}
	for _, dir := range s.dirs {
		entries, _ := os.ReadDir(dir + "/" + digits[:2]) // there need be none
		for _, entry := range entries {
			if strings.HasPrefix(entry.Name(), digits[2:]) {
				found[digits[:2]+entry.Name()] = true
			}
		}
	}
	s.findPacks()
	for _, p := range s.packs {
		for i := p.search(ID(lowest)); i < p.count && strings.HasPrefix(p.id(i).String(), digits); i++ {
			found[p.id(i).String()] = true
		}
	}
	for name := range found {
		id, ok := ParseID(name, s.Hash)
		return id, ok && len(found) == 1
	}
	return "", false
}
