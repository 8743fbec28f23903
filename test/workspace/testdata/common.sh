# Java takes the home directory from the password file, where the test's user has none.
export JAVA_TOOL_OPTIONS=-Duser.home=$HOME

commit_all() {
	git init -q -b main
	git add -A
	git -c user.name=Test -c user.email=test@example.invalid commit -qm first
}

# serve_source serves $SOURCE on loopback until the shell ends, and sets PORT.
serve_source() {
	coproc python3 -u -m http.server --bind 127.0.0.1 --directory "$SOURCE" 0 2>/dev/null
	trap "kill $COPROC_PID" EXIT
	read -r _ _ _ _ _ PORT _ <&"${COPROC[0]}"
}

# node_project makes a registry with the package "said", and a project that needs it.
node_project() {
	serve_source
	mkdir "$SOURCE/package"
	echo '{"name": "said", "version": "1.0.0"}' >"$SOURCE/package/package.json"
	echo 'console.log("job done")' >"$SOURCE/package/index.js"
	tar -czf "$SOURCE/said.tgz" -C "$SOURCE" package
	cat >"$SOURCE/said" <<-END
		{"name": "said", "dist-tags": {"latest": "1.0.0"}, "time": {"1.0.0": "2020-01-01T00:00:00.000Z"},
		"versions": {"1.0.0": {"name": "said", "version": "1.0.0", "dist": {"tarball": "http://127.0.0.1:$PORT/said.tgz",
		"shasum": "$(sha1sum <"$SOURCE/said.tgz" | cut -c-40)", "integrity": "sha512-$(openssl sha512 -binary "$SOURCE/said.tgz" | base64 -w0)"}}}}
	END
	printf '%s\n' "registry=http://127.0.0.1:$PORT/" update-notifier=false >.npmrc
	echo '{"name": "project", "version": "1.0.0", "license": "MIT", "dependencies": {"said": "1.0.0"}}' >package.json
}

# wheel makes the Python package "said" in a directory.
wheel() {
	python3 - "$1/said-1.0-py3-none-any.whl" <<-'END'
		import sys, zipfile
		with zipfile.ZipFile(sys.argv[1], "w") as z:
		  z.writestr("said.py", "def main(): print('job done')\n")
		  z.writestr("said-1.0.dist-info/METADATA", "Metadata-Version: 2.1\nName: said\nVersion: 1.0\n")
		  z.writestr("said-1.0.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
		  z.writestr("said-1.0.dist-info/entry_points.txt", "[console_scripts]\nsaid = said:main\n")
		  z.writestr("said-1.0.dist-info/RECORD", "")
	END
}

# java_project makes the library "said" in a Maven repository, and a program that needs it.
java_project() {
	local at=$SOURCE/example/said/1.0
	mkdir -p "$at" src/main/java
	echo 'public class Said { public static String text = "job done"; }' >"$SOURCE/Said.java"
	javac "$SOURCE/Said.java"
	jar cf "$at/said-1.0.jar" -C "$SOURCE" Said.class
	echo '<project><modelVersion>4.0.0</modelVersion><groupId>example</groupId><artifactId>said</artifactId><version>1.0</version></project>' >"$at/said-1.0.pom"
	echo 'public class Main { public static void main(String[] a) { System.out.println(Said.text); } }' >src/main/java/Main.java
}
