warm() {
	node_project
	npm install --no-audit --no-fund
}

job() {
	npm ci --offline --no-audit --no-fund
	node -e 'require("said")'
}
