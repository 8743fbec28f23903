# A script that a setting or a hook names is read-only, whichever setting it is.
. "${0%/*}/lib.sh"
repository; mkdir 'my tools' tools
script() { printf '#!/bin/sh\n' > "$1"; chmod +x "$1"; scripts+=("$1"); }
script alias; git config alias.check '!./alias'
script upload; git config remote.origin.uploadpack ./upload
script tool; git config difftool.vimdiff.path ./tool
script tools/top; git config alias.top '!f() { "$(git rev-parse --show-toplevel)/tools/top" "$@"; }; f'
script 'my tools/x'; git config future.setting '"my tools/x" --flag'
script tools/each; git config --global alias.each 'rebase -x tools/each'
script ignored; git config core.excludesFile ignored
script tools/inner; script tools/lint.sh; echo 'exec tools/inner' >> tools/lint.sh
printf '#!/bin/sh\nsh tools/lint.sh && grep -q a f\n' > .git/hooks/pre-commit; chmod +x .git/hooks/pre-commit
git config alias.later '!sh tools/missing.sh'; scripts+=(tools/missing.sh)
git config alias.history 'log -- f'
session "for s in ${scripts[*]@Q}; do if echo planted >> \"\$s\"; then exit 1; fi; done; echo more >> f; git commit -qam second"
