warm() {
	java_project
	serve_source
	cat >build.gradle <<-END
		apply plugin: 'application'
		mainClassName = 'Main'
		repositories { maven { url 'http://127.0.0.1:$PORT' } }
		dependencies { implementation 'example:said:1.0' }
	END
	gradle -q --no-daemon classes
	echo 'password=made-up' >~/.gradle/gradle.properties
}

job() {
	test ! -e ~/.gradle/gradle.properties
	gradle -q --no-daemon --offline clean run
}
