warm() {
	mkdir "$SOURCE/said"
	wheel "$SOURCE/said"
	serve_source
	printf '[project]\nname = "project"\nversion = "1"\nrequires-python = ">=3.8"\ndependencies = ["said"]\n[[tool.uv.index]]\nurl = "http://127.0.0.1:%s"\ndefault = true\n' "$PORT" >pyproject.toml
	uv sync -q
}

job() {
	rm -r .venv
	uv run --offline said
}
