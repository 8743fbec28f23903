package guard

// Git does not check that an object is what its name says. One that was not could
// change what an old commit holds, or hide what a new one does.

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"ixlab/internal/git/gitfile"
	"ixlab/internal/inspect"
)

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
	if err != nil && (!errors.Is(err, fs.ErrNotExist) || c.packs[otherPath]) { // then it may be on its way
		return inspect.Verdict{}, errors.New("the other half of its pack is missing")
	}
	c.packs[c.Path] = other == nil
	return inspect.Verdict{Rest: func() error {
		defer other.Close()
		index, pack := c.New, other
		if !isIndex {
			index, pack = pack, index
			name, _ := gitfile.ParseID(strings.TrimPrefix(filepath.Base(stem), "pack-"), hash) // the list has only digits
			if err := gitfile.VerifyPack(pack, hash, name); err != nil {
				return err
			}
		}
		if other != nil {
			data, err := io.ReadAll(io.NewSectionReader(index, 0, 1<<40))
			if err = cmp.Or(err, gitfile.VerifyPackIndex(data, pack, hash)); err != nil {
				return err
			}
		}
		return c.New.Sync() // as git did with its own copy, before it removes the packs that this replaces
	}}, nil
}
