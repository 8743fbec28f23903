version: "2"
run:
  tests: true
linters:
  default: standard
  enable: [depguard, misspell, unconvert, errorlint, nolintlint]
  settings:
    depguard:
      # Imports point down the tables of docs/architecture.md. test/rooms holds the monitor's rooms to theirs.
      rules:
        monitor:
          list-mode: lax
          files: ["**/internal/monitor/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow:
            [ixlab/internal/monitor/, ixlab/internal/audit, ixlab/internal/cli/safetext, ixlab/internal/files/policy, ixlab/internal/inspect, ixlab/internal/kernel,
             ixlab/internal/raised, ixlab/internal/scratch, ixlab/internal/state, ixlab/internal/tablefile, ixlab/internal/wire,
             ixlab/pkg/check, ixlab/pkg/label]
        knows-no-labels:
          list-mode: lax
          files: ["**/monitor/tracee/**", "**/monitor/park/**", "**/monitor/route/**", "**/monitor/badcall/**", "!$test"]
          deny: [{pkg: ixlab/pkg/, desc: this room knows nothing of labels}]
        tools:
          list-mode: lax
          files: ["**/internal/files/**", "**/internal/audit/**", "**/internal/cli/**", "**/internal/tablefile/**", "**/internal/wire/**", "**/pkg/ix/**", "**/pkg/state/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/home/layer, ixlab/internal/raised, ixlab/internal/state, ixlab/internal/audit, ixlab/internal/cli, ixlab/internal/files, ixlab/internal/tablefile, ixlab/internal/wire, ixlab/pkg]
        shell:
          list-mode: lax
          files: ["**/internal/shell/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/cli, ixlab/internal/kernel/bare, ixlab/internal/kernel/catch, ixlab/internal/shell, ixlab/internal/wire, ixlab/pkg]
        kernel:
          list-mode: lax
          files: ["**/internal/kernel/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/kernel/]
        state:
          list-mode: lax
          files: ["**/internal/state/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/raised, ixlab/internal/cli/safetext, ixlab/internal/files/dangling, ixlab/internal/tablefile, ixlab/pkg/check, ixlab/pkg/label]
        raised:
          list-mode: lax
          files: ["**/internal/raised/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/pkg/label]
        check:
          list-mode: lax
          files: ["**/pkg/check/**", "**/pkg/label/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/tablefile/pattern, ixlab/pkg/label]
    errcheck:
      exclude-functions:
        # Closing a descriptor that was only read, or only named a file, loses nothing.
        - golang.org/x/sys/unix.Close
  exclusions:
    presets: [std-error-handling]
    rules:
      # There a bare errno is the call's own result, and a wrapped one is the monitor's failure.
      - path: ^internal/(monitor|kernel)/
        linters: [errorlint]
        text: comparing with|type assertion on error|switch on an error
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
