#!/bin/sh
# package.sh deb|tar NATIVE DIST ARCH ...
#
# Build a package of static binaries in DIST for each architecture. NATIVE holds
# tools that run on this machine. Run it from the top of the repository.
# MAINTAINER sets that field of a .deb.
set -eu
umask 022
case ${1-}:${4-} in
deb:?* | tar:?*) ;;
*) echo "usage: $0 deb|tar NATIVE DIST ARCH ..." >&2; exit 2 ;;
esac
kind=$1 dist=$3
export NATIVE="$2"
shift 3
version=$("$NATIVE/labsh" --version)
version=${version##* }
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM
mkdir -p "$dist"

# stage PREFIX: lay out the files for $arch.
stage() {
	CGO_ENABLED=0 GOOS=linux GOARCH=$arch "${GO:-go}" build -buildvcs=false -trimpath -ldflags='-s -w' \
		-ldflags='ixlab/cmd/labsh=-s -w -E=ixlab/internal/kernel/catch.entry' -o "$work/$arch/" ./cmd/...
	packaging/install.sh install "$work/$arch" "$1"
	for file in README.md docs/*.md docs/*.svg docs/recipes/*.md; do
		install -D -m 644 "$file" "$1/share/doc/ixlab/$file"
	done
	find "$1/share/doc/ixlab" -name '*.md' | while read -r page; do unlink_missing "$page"; done
}

# unlink_missing PAGE: leave only the text of links to what is not beside the
# page in a package: the source, and the manual pages, which man finds.
unlink_missing() {
	grep -o ']([^):# ]*[)#]' "$1" | sed 's/^](//; s/.$//' | sort -u | while read -r target; do
		[ -e "${1%/*}/$target" ] || sed -i "s|\[\([^][]*\)]($target\(#[^)]*\)\{0,1\})|\1|g" "$1"
	done
}

make_tar() {
	name=ixlab-$version-linux-$arch
	stage "$work/$name"
	tar -czf "$work/package" -C "$work" --sort=name --owner=0 --group=0 --numeric-owner "$name"
	mv -f "$work/package" "$dist/$name.tar.gz"
	echo "$dist/$name.tar.gz"
}

make_deb() {
	name=ixlab_${version}_$arch
	root=$work/$name
	stage "$root/usr"
	gzip -9n "$root"/usr/share/man/man*/*
	mv "$root/usr/share/zsh/site-functions" "$root/usr/share/zsh/vendor-completions"
	size=$(du -sk "$root" | cut -f1)
	mkdir "$root/DEBIAN"
	cat >"$root/DEBIAN/control" <<END
Package: ixlab
Version: $version
Architecture: $arch
Maintainer: ${MAINTAINER:-ixlab maintainers}
Installed-Size: $size
Section: admin
Priority: optional
Suggests: graphviz, sudo
Description: IX security labels that follow data through unmodified programs
 Label a file, run programs under labsh, and whatever they derive from the file
 gets its label. Labelled data is kept from the network and from other places
 whose label is lower. No kernel module, daemon or setuid file is needed.
END
	install packaging/postinst packaging/postrm "$root/DEBIAN"
	(cd "$root" && find usr -type f -exec md5sum {} + | sort -k2 >DEBIAN/md5sums)
	dpkg-deb --root-owner-group -Zgzip --build "$root" "$work/package" >/dev/null
	mv -f "$work/package" "$dist/$name.deb"
	echo "$dist/$name.deb"
}

for arch; do
	case $arch in
	amd64 | arm64) "make_$kind" ;;
	*) echo "$0: ixlab runs on amd64 and arm64, not $arch" >&2; exit 2 ;;
	esac
done
