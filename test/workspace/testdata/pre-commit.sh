warm() {
	(cd "$SOURCE" && echo '[{id: say, name: say, entry: echo job done, language: system, verbose: true}]' >.pre-commit-hooks.yaml && commit_all)
	echo "repos: [{repo: 'file://$SOURCE', rev: $(git -C "$SOURCE" rev-parse HEAD), hooks: [{id: say}]}]" >.pre-commit-config.yaml
	git config --global user.name Test
	git config --global user.email test@example.invalid
	commit_all
	pre-commit install --install-hooks
}

job() {
	echo $RANDOM >>changed
	git add changed
	git commit -m change 2>&1
}
