// Package realagents runs Claude Code, Codex, Gemini CLI and opencode under their built-in
// profiles, as an ordinary user. Each comes from its maker's npm package, and has an empty
// environment, a home of the test's, a made-up key, and a network that holds only a mock model.
package realagents
