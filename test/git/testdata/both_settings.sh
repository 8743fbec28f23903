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
touch tools/{options,program,entered}; scripts+=(tools/{options,program,entered,second,assigned,tested})
git config alias.options '!bash -eo pipefail tools/options'; git config alias.program '!git log | awk -f tools/program'
git config alias.entered '!cd tools && sh entered'; git config alias.second '!true && tools/second'
git config alias.assigned '!f() { A=1 tools/assigned; }; f'; git config alias.tested '!if tools/tested; then :; fi'
git config alias.data '!find . -name f && grep -E "(x|tools/data)" tools/data'; touch tools/data
git config alias.history 'log -- f'
session "for s in ${scripts[*]@Q}; do if echo planted >> \"\$s\"; then exit 1; fi; done; echo more | tee -a f tools/data; git commit -qam second"
