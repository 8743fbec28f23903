warm() {
	node_project
	pnpm install
}

# pnpm keeps to the user's store, though it cannot make hard links from there.
job() {
	pnpm install --offline
	rm -r node_modules
	pnpm install --offline
	test -z "$(find . -name .pnpm-store)"
	node -e 'require("said")'
}
