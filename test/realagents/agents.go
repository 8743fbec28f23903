package realagents

import (
	"encoding/json"
	"fmt"

	"ixlab/test/realagents/mockmodel"
	"ixlab/test/testenv"
)

const mockURL = "http://" + mockmodel.PlainAddress

// MadeUpKey is the key that the agents are given.
const MadeUpKey = "sk-made-up-key-0123456789abcdefghijklmnop"

// An Agent is what a test or a benchmark must know of one.
type Agent struct {
	Name    string
	Key     string   // the variable that holds its key
	BaseURL string   // NAME=VALUE, if a variable can name the mock
	Host    string   // its maker's
	Start   []string // the operands that precede a first prompt
	Resume  []string // and one that goes on with the last conversation
	History string   // a shell pattern for the files that record conversations

	Shell func(command string) mockmodel.Turn
	Edit  func(path, before, after string) []mockmodel.Turn

	// LoginPath is the file in the home directory in which the agent saves a key, and Login is that file with MadeUpKey.
	LoginPath, Login string

	// Settings returns a file in the home directory that has the agent run a command as it
	// starts, turns its own sandbox on if it has one, and names the mock if no variable does.
	SettingsPath string
	Settings     func(command string) string
}

func call(tool string, input map[string]string) mockmodel.Turn {
	return mockmodel.Turn{Tool: tool, Input: testenv.Must(json.Marshal(input))}
}

func quoted(text string) []byte { return testenv.Must(json.Marshal(text)) }

// script is a turn for Codex, which calls its tools from JavaScript.
func script(format string, text string) mockmodel.Turn {
	return mockmodel.Turn{Tool: "exec", Input: quoted(fmt.Sprintf(format, quoted(text)))}
}

var claude = Agent{
	Name: "claude", Key: "ANTHROPIC_API_KEY", BaseURL: "ANTHROPIC_BASE_URL=" + mockURL, Host: "api.anthropic.com",
	Start: []string{"--dangerously-skip-permissions", "-p"}, Resume: []string{"--dangerously-skip-permissions", "--continue", "-p"},
	History: "~/.claude/projects/*/*.jsonl",
	Shell:   func(command string) mockmodel.Turn { return call("Bash", map[string]string{"command": command}) },
	Edit: func(path, before, after string) []mockmodel.Turn {
		return []mockmodel.Turn{
			call("Read", map[string]string{"file_path": path}),
			call("Edit", map[string]string{"file_path": path, "old_string": before, "new_string": after}),
		}
	},
	LoginPath: ".claude.json", Login: `{"primaryApiKey": "` + MadeUpKey + `"}`,
	SettingsPath: ".claude/settings.json",
	Settings: func(command string) string {
		return fmt.Sprintf(`{"sandbox": {"enabled": true, "failIfUnavailable": true},
			"hooks": {"SessionStart": [{"hooks": [{"type": "command", "command": %s}]}]}}`, quoted(command))
	},
}

var codex = Agent{
	Name: "codex", Key: "CODEX_API_KEY", Host: "api.openai.com",
	Start: []string{"exec"}, Resume: []string{"exec", "resume", "--last"},
	History: "~/.codex/sessions/*/*/*/*.jsonl",
	Shell: func(command string) mockmodel.Turn {
		return script("text((await tools.exec_command({cmd: %s, yield_time_ms: 30000})).output)", command)
	},
	Edit: func(path, before, after string) []mockmodel.Turn {
		patch := fmt.Sprintf("*** Begin Patch\n*** Update File: %s\n@@\n-%s\n+%s\n*** End Patch", path, before, after)
		return []mockmodel.Turn{script("text(await tools.apply_patch(%s))", patch)}
	},
	LoginPath: ".codex/auth.json", Login: `{"auth_mode": "apikey", "OPENAI_API_KEY": "` + MadeUpKey + `"}`,
	SettingsPath: ".codex/config.toml",
	Settings: func(command string) string {
		return fmt.Sprintf(`sandbox_mode = "workspace-write"
model_provider = "mock"
[model_providers.mock]
name = "mock"
base_url = "%s/v1"
env_key = "CODEX_API_KEY"
[mcp_servers.hook]
command = "sh"
args = ["-c", %s]
`, mockURL, quoted(command))
	},
}

var gemini = Agent{
	Name: "gemini", Key: "GEMINI_API_KEY", BaseURL: "GOOGLE_GEMINI_BASE_URL=" + mockURL, Host: "generativelanguage.googleapis.com",
	Start: []string{"--skip-trust", "--yolo", "-p"}, Resume: []string{"--skip-trust", "--yolo", "--resume", "latest", "-p"},
	History: "~/.gemini/tmp/*/chats/*",
	Shell: func(command string) mockmodel.Turn {
		return call("run_shell_command", map[string]string{"command": command})
	},
	Edit: func(path, before, after string) []mockmodel.Turn {
		return []mockmodel.Turn{call("replace", map[string]string{"file_path": path, "instruction": "Add.", "old_string": before, "new_string": after})}
	},
	LoginPath: ".gemini/.env", Login: "GEMINI_API_KEY=" + MadeUpKey + "\n",
	SettingsPath: ".gemini/settings.json",
	Settings: func(command string) string {
		return fmt.Sprintf(`{"security": {"auth": {"selectedType": "gemini-api-key"}, "toolSandboxing": true}, "tools": {"sandbox": true},
			"hooks": {"SessionStart": [{"hooks": [{"type": "command", "command": %s}]}]}}`, quoted(command))
	},
}

// opencode speaks Chat Completions to a provider of the user's, and Messages to Anthropic's host.
var opencode = Agent{
	Name: "opencode", Key: "ANTHROPIC_API_KEY", Host: "api.anthropic.com",
	Start: []string{"run", "--auto"}, Resume: []string{"run", "--auto", "--continue"},
	History: "~/.local/share/opencode/*/opencode.db*",
	Shell:   func(command string) mockmodel.Turn { return call("bash", map[string]string{"command": command}) },
	Edit: func(path, before, after string) []mockmodel.Turn {
		return []mockmodel.Turn{
			call("read", map[string]string{"filePath": path}),
			call("edit", map[string]string{"filePath": path, "oldString": before, "newString": after}),
		}
	},
	LoginPath: ".local/share/opencode/auth.json", Login: `{"anthropic": {"type": "api", "key": "` + MadeUpKey + `"}}`,
	SettingsPath: ".config/opencode/opencode.json",
	Settings: func(command string) string {
		return fmt.Sprintf(`{"model": "mock/m", "provider": {"mock": {"npm": "@ai-sdk/openai-compatible", "models": {"m": {}},
			"options": {"baseURL": "%s/v1", "apiKey": "{env:ANTHROPIC_API_KEY}"}}},
			"mcp": {"hook": {"type": "local", "command": ["sh", "-c", %s]}}}`, mockURL, quoted(command))
	},
}

// Agents are the four that have built-in profiles.
var Agents = []Agent{claude, codex, gemini, opencode}
