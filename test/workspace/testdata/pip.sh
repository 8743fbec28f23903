pip() { "$1/bin/python" "$(echo /usr/share/python-wheels/pip-*.whl)/pip" "${@:2}"; }

# pipx installs a program in such a directory.
warm() {
	wheel .
	python3 -m venv --without-pip ~/.local/share/pipx/venvs/said
	pip ~/.local/share/pipx/venvs/said install -q --no-index ./*.whl
}

job() {
	~/.local/share/pipx/venvs/said/bin/said >/dev/null
	python3 -m venv --clear --without-pip .venv
	pip .venv install -q --no-index ./*.whl
	.venv/bin/said
}
