# Debian's own repository serves the plugins.
warm() {
	java_project
	local plugin=/usr/share/maven-repo/org/apache/maven/plugins/maven-compiler-plugin
	cat >pom.xml <<-END
		<project><modelVersion>4.0.0</modelVersion><groupId>example</groupId><artifactId>project</artifactId><version>1.0</version>
		<properties><maven.compiler.release>11</maven.compiler.release></properties>
		<repositories><repository><id>central</id><url>file://$SOURCE</url></repository></repositories>
		<pluginRepositories><pluginRepository><id>central</id><url>file:///usr/share/maven-repo</url></pluginRepository></pluginRepositories>
		<dependencies><dependency><groupId>example</groupId><artifactId>said</artifactId><version>1.0</version></dependency></dependencies>
		<build><plugins><plugin><artifactId>maven-compiler-plugin</artifactId><version>$(ls $plugin | head -n 1)</version></plugin></plugins></build></project>
	END
	mvn -B -q compiler:compile
}

job() {
	rm -r target
	mvn -q --offline compiler:compile
	java -cp "target/classes:$HOME/.m2/repository/example/said/1.0/said-1.0.jar" Main
}
