#!/bin/sh
# install.sh install BIN PREFIX   install the tools in BIN, their manual pages and completions
# install.sh uninstall PREFIX     remove those files
#
# The tools must stay side by side: labsh trusts the setlab and syslog beside it.
# Completions come from running the tools; if those in BIN are for another
# machine, NATIVE names a directory of tools that run on this one.
set -eu
umask 022
top=$(dirname "$0")/..
tools='getlab getplab labsh setlab syslog'

case ${1-}:$# in
install:3) action=put bin=$2 prefix=$3 ;;
uninstall:2) action=remove bin= prefix=$2 ;;
*) echo "usage: $0 install BIN PREFIX | uninstall PREFIX" >&2; exit 2 ;;
esac

# put FILE MODE COMMAND ...: make FILE from the command's output. Renaming it into
# place leaves no half-written file, and works while the old tool is running.
put() {
	file=$prefix/$1 mode=$2
	shift 2
	mkdir -p "${file%/*}"
	"$@" >"$file.new" || { rm -f "$file.new"; exit 1; }
	chmod "$mode" "$file.new"
	mv -f "$file.new" "$file"
}

remove() {
	rm -f "$prefix/$1"
}

if [ $action = put ]; then
	for tool in $tools; do
		[ -x "$bin/$tool" ] || { echo "$0: $bin/$tool is missing: run make first" >&2; exit 1; }
	done
fi
for tool in $tools; do
	native=${NATIVE:-$bin}/$tool
	$action "bin/$tool" 755 cat "$bin/$tool"
	$action "share/bash-completion/completions/$tool" 644 "$native" --completion bash
	$action "share/zsh/site-functions/_$tool" 644 "$native" --completion zsh
	$action "share/fish/vendor_completions.d/$tool.fish" 644 "$native" --completion fish
done
for page in "$top"/man/*.[1-8]; do
	$action "share/man/man${page##*.}/${page##*/}" 644 cat "$page"
done
# These do nothing until an administrator copies them to /etc.
for file in sudoers apparmor; do
	$action "share/ixlab/$file" 644 cat "$top/packaging/$file"
done
