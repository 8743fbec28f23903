warm() {
	node_project
	yarn install --registry "http://127.0.0.1:$PORT/"
}

job() {
	rm -r node_modules
	yarn install --offline
	node -e 'require("said")'
}
