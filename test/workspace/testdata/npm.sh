warm() {
	node_project
	npm install --no-audit --no-fund --no-update-notifier
}

job() {
	npm ci --offline --no-audit --no-fund
	node -e 'require("said")'
}
