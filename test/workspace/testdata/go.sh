PATH=$GOROOT/bin:$PATH

warm() {
	local module=example.invalid/said
	mkdir -p "$SOURCE/$module/@v" "$SOURCE/$module@v1.0.0"
	echo "module $module" | tee "$SOURCE/$module@v1.0.0/go.mod" >"$SOURCE/$module/@v/v1.0.0.mod"
	echo 'package said; const Text = "job done"' >"$SOURCE/$module@v1.0.0/said.go"
	echo '{"Version": "v1.0.0"}' >"$SOURCE/$module/@v/v1.0.0.info"
	(cd "$SOURCE" && zip -qrD "$module/@v/v1.0.0.zip" "$module@v1.0.0")
	go telemetry off
	go mod init project
	echo "package main; import \"$module\"; func main() { println(said.Text) }" >main.go
	GOPROXY=file://$SOURCE GONOSUMDB=* GOFLAGS=-mod=mod go get "$module@v1.0.0"
	go build
}

# The user's cache is warm, so the runtime is not compiled again.
job() {
	go build -x 2>log
	test "$(grep -c -- '-p runtime' log)" = 0
	echo "// $RANDOM" >>main.go
	go run . 2>&1
}
