package guard

// Git does not check that an object is what its name says. One that was not could
// change what an old commit holds, or hide what a new one does.

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"

	"ixlab/internal/git/gitfile"
	"ixlab/internal/inspect"
)

var objectFile = whole(`.*/(?:objects/[0-9a-f]{2}/` + digits + `|` + packName + `\.pack)`)

// IsRedated is for inspect.Inspector. Git gives the present time to an object that it has already, and else writes
// a copy. It must do that where the object is shared with another repository, by a hard link or as an alternate.
func (g *Guard) IsRedated(path string) bool { return objectFile.MatchString(path) }

func (c *change) looseObject() (inspect.Verdict, error) {
	const quick = 16 << 10 // a larger one is checked while the session goes on
	hash := c.repo.store().Hash
	id, _ := gitfile.ParseID(strings.ReplaceAll(strings.TrimPrefix(c.name, "objects/"), "/", ""), hash) // the list has only digits
	verify := func() error { return gitfile.VerifyLoose(c.reader(), hash, id) }
	if info, err := c.New.Stat(); err == nil && info.Size() < quick {
		return inspect.Verdict{}, verify()
	}
	return inspect.Verdict{Rest: verify}, nil
}

// pack reviews a pack or its index. Whichever comes second is checked against the other.
func (c *change) pack() (inspect.Verdict, error) {
	if info, err := c.New.Stat(); err != nil || info.Size() == 0 {
		return inspect.Verdict{}, cmp.Or(err, errors.New("it is empty"))
	}
	stem, isIndex := strings.CutSuffix(c.Path, ".idx")
	stem = strings.TrimSuffix(stem, ".pack")
	hash, otherPath := c.repo.store().Hash, stem+".idx"
	if isIndex {
		otherPath = stem + ".pack"
	}
	other, err := os.Open(otherPath)
	if err != nil && (!errors.Is(err, fs.ErrNotExist) || c.awaited[otherPath]) { // then it may be on its way
		return inspect.Verdict{}, errors.New("the other half of its pack is missing")
	}
	c.awaited[c.Path] = c.awaited[c.Path] || !isIndex || other == nil
	_, digits, _ := strings.Cut(filepath.Base(stem), "pack-")
	name, _ := gitfile.ParseID(digits, hash) // the list has only digits
	return inspect.Verdict{Rest: func() error {
		defer other.Close()
		index, pack := c.New, other
		if !isIndex {
			index, pack = pack, index
			if err := gitfile.VerifyPack(pack, hash, name); err != nil {
				return err
			}
		}
		if other != nil {
			if err := c.verifyIndex(index, pack, name, hash); err != nil {
				return err
			}
		}
		return c.New.Sync() // as git did with its own copy, before it removes the packs that this replaces
	}}, nil
}

// verifyIndex checks an index against the pack of that name, unless that has been done: git repack renames each twice.
func (g *Guard) verifyIndex(index, pack *os.File, name gitfile.ID, hash gitfile.Hash) error {
	data, err := io.ReadAll(io.NewSectionReader(index, 0, math.MaxInt64))
	key := sha256.Sum256(append([]byte(name), data...))
	if _, done := g.verified.Load(key); err != nil || done {
		return err
	}
	if err = gitfile.VerifyPackIndex(data, pack, hash); err == nil {
		g.verified.Store(key, true)
	}
	return err
}
