# A program that was installed for the user, as by pip or pipx, is on PATH.
warm() {
	wheel .
	python3 -m venv ~/.local/share/pipx/venvs/said
	~/.local/share/pipx/venvs/said/bin/pip install -q --no-index ./*.whl
}

job() {
	~/.local/share/pipx/venvs/said/bin/said >/dev/null
	python3 -m venv --clear --without-pip .venv
	~/.local/share/pipx/venvs/said/bin/pip --python .venv/bin/python install -q --no-index ./*.whl
	.venv/bin/said
}
