version: "2"
run:
  tests: true
linters:
  default: standard
  enable: [depguard, misspell, unconvert, errorlint, nolintlint]
  settings:
    depguard:
      # Imports point down the tables of docs/architecture.md.
      rules:
        hold:
          list-mode: lax
          files: ["**/internal/monitor/hold/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/kernel, ixlab/pkg/state]
        tracee:
          list-mode: lax
          files: ["**/internal/monitor/tracee/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/monitor/hold, ixlab/internal/kernel, ixlab/pkg/state]
        park:
          list-mode: lax
          files: ["**/internal/monitor/park/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/monitor/hold, ixlab/internal/monitor/tracee, ixlab/internal/kernel, ixlab/pkg/state]
        socket:
          list-mode: lax
          files: ["**/internal/monitor/socket/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/kernel]
        object:
          list-mode: lax
          files: ["**/internal/monitor/object/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/monitor/socket, ixlab/internal/monitor/hold, ixlab/internal/monitor/tracee, ixlab/internal/audit, ixlab/internal/cli/safetext, ixlab/internal/kernel, ixlab/pkg]
        rule:
          list-mode: lax
          files: ["**/internal/monitor/rule/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/monitor/hold, ixlab/internal/monitor/tracee, ixlab/internal/monitor/object, ixlab/internal/audit, ixlab/internal/cli/safetext, ixlab/internal/kernel, ixlab/pkg]
        explain:
          list-mode: lax
          files: ["**/internal/monitor/explain/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/monitor/hold, ixlab/internal/monitor/tracee, ixlab/internal/monitor/object, ixlab/internal/monitor/rule, ixlab/internal/audit, ixlab/internal/cli/safetext, ixlab/internal/kernel, ixlab/pkg]
        ledger:
          list-mode: lax
          files: ["**/internal/monitor/ledger/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/monitor/hold, ixlab/internal/monitor/tracee, ixlab/internal/monitor/object, ixlab/internal/monitor/rule, ixlab/internal/monitor/explain, ixlab/internal/audit, ixlab/internal/cli/safetext, ixlab/internal/kernel, ixlab/pkg]
        flow:
          list-mode: lax
          files: ["**/internal/monitor/flow/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/monitor/hold, ixlab/internal/monitor/object, ixlab/internal/monitor/rule, ixlab/internal/monitor/explain, ixlab/internal/monitor/ledger, ixlab/internal/audit, ixlab/pkg]
        store:
          list-mode: lax
          files: ["**/internal/monitor/store/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/tablefile/links, ixlab/internal/monitor/hold, ixlab/internal/monitor/tracee, ixlab/internal/monitor/object, ixlab/internal/monitor/rule, ixlab/internal/monitor/explain, ixlab/internal/monitor/ledger, ixlab/internal/monitor/flow, ixlab/internal/audit, ixlab/internal/cli/safetext, ixlab/internal/kernel, ixlab/pkg]
        family:
          list-mode: lax
          files: ["**/internal/monitor/family/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/monitor/hold, ixlab/internal/monitor/tracee, ixlab/internal/monitor/object, ixlab/internal/monitor/rule, ixlab/internal/monitor/explain, ixlab/internal/monitor/ledger, ixlab/internal/monitor/flow, ixlab/internal/monitor/store, ixlab/internal/audit, ixlab/internal/cli/safetext, ixlab/internal/kernel, ixlab/pkg]
        resolve:
          list-mode: lax
          files: ["**/internal/monitor/resolve/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/monitor/hold, ixlab/internal/monitor/tracee, ixlab/internal/monitor/object, ixlab/internal/monitor/rule, ixlab/internal/monitor/explain, ixlab/internal/monitor/ledger, ixlab/internal/monitor/flow, ixlab/internal/monitor/store, ixlab/internal/monitor/family, ixlab/internal/audit, ixlab/internal/cli/safetext, ixlab/internal/kernel, ixlab/pkg]
        multilevel:
          list-mode: lax
          files: ["**/internal/monitor/multilevel/**", "**/internal/monitor/floor/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/monitor/hold, ixlab/internal/monitor/tracee, ixlab/internal/monitor/object, ixlab/internal/monitor/rule, ixlab/internal/monitor/explain, ixlab/internal/monitor/ledger, ixlab/internal/monitor/flow, ixlab/internal/monitor/store, ixlab/internal/monitor/family, ixlab/internal/monitor/resolve, ixlab/internal/audit, ixlab/internal/cli/safetext, ixlab/internal/kernel, ixlab/pkg]
        fdtable:
          list-mode: lax
          files: ["**/internal/monitor/fdtable/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/monitor/socket, ixlab/internal/monitor/hold, ixlab/internal/monitor/tracee, ixlab/internal/monitor/object, ixlab/internal/monitor/rule, ixlab/internal/monitor/explain, ixlab/internal/monitor/ledger, ixlab/internal/monitor/flow, ixlab/internal/monitor/store, ixlab/internal/monitor/family, ixlab/internal/monitor/resolve, ixlab/internal/audit, ixlab/internal/cli/safetext, ixlab/internal/kernel, ixlab/pkg]
        peers:
          list-mode: lax
          files: ["**/internal/monitor/peers/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/raised, ixlab/internal/monitor/hold, ixlab/internal/monitor/tracee, ixlab/internal/monitor/object, ixlab/internal/monitor/rule, ixlab/internal/monitor/explain, ixlab/internal/monitor/ledger, ixlab/internal/monitor/flow, ixlab/internal/monitor/store, ixlab/internal/monitor/family, ixlab/internal/monitor/resolve, ixlab/internal/monitor/fdtable, ixlab/internal/audit, ixlab/internal/cli/safetext, ixlab/internal/kernel, ixlab/pkg]
        calls:
          list-mode: lax
          files: ["**/internal/monitor/calls/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/monitor/, ixlab/internal/audit, ixlab/internal/cli, ixlab/internal/files, ixlab/internal/kernel, ixlab/internal/wire, ixlab/pkg]
        plain-rooms:
          list-mode: lax
          files: ["**/internal/monitor/network/**", "**/internal/monitor/fence/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/scratch, ixlab/internal/tablefile, ixlab/pkg]
        monitor:
          list-mode: lax
          files: ["**/internal/monitor/*.go", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/monitor/, ixlab/internal/audit, ixlab/internal/cli/safetext, ixlab/internal/kernel, ixlab/pkg]
        tools:
          list-mode: lax
          files: ["**/internal/files/**", "**/internal/audit/**", "**/internal/cli/**", "**/internal/tablefile/**", "**/internal/wire/**", "**/pkg/ix/**", "!$test"]
          deny: [{pkg: ixlab/, desc: it lies above this package}]
          allow: [ixlab/internal/raised, ixlab/internal/audit, ixlab/internal/cli, ixlab/internal/files, ixlab/internal/tablefile, ixlab/internal/wire, ixlab/pkg]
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
          files: ["**/pkg/state/**", "!$test"]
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
