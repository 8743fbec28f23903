package main

import (
	"errors"
	"fmt"

	"ixlab/internal/audit/client"
	"ixlab/internal/audit/why"
	"ixlab/internal/cli"
)

// follow answers --derived for each file.
func (l *lister) follow(files []string) error {
	c, err := client.Open()
	if err != nil {
		return err
	}
	defer c.Close()
	listed := map[string]bool{}
	for _, file := range files {
		d, err := why.Derived(c, file, l.survey.Names, false)
		if err == nil {
			switch out := l.cmd.OutOrStdout(); {
			case l.null:
				err = d.List(out, listed)
			case l.json:
				err = d.JSON(out)
			default:
				err = d.Tell(out)
			}
			if err != nil {
				return err
			}
			if caveat := d.Caveat(); caveat != "" {
				cli.Warn(l.cmd.ErrOrStderr(), l.cmd.Name(), errors.New(caveat))
			}
			err = d.Err()
		}
		if err != nil {
			l.fail(fmt.Errorf("%s: %w", cli.Quote(file), err))
		}
	}
	return nil
}
