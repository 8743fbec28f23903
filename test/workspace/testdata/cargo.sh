warm() {
	(cd "$SOURCE" && cargo init -q --lib --name said --vcs none && echo 'pub const TEXT: &str = "job done";' >src/lib.rs && commit_all)
	cargo init -q --name project --vcs none
	echo "said = { git = \"file://$SOURCE\" }" >>Cargo.toml
	echo 'fn main() { println!("{}", said::TEXT) }' >src/main.rs
	cargo fetch -q
	echo 'token = "made-up"' >~/.cargo/credentials.toml
}

job() {
	test ! -e ~/.cargo/credentials.toml
	cargo run -q --offline
}
