version: "2"
run:
  tests: true
linters:
  default: standard
  enable: [misspell, unconvert, errorlint, nolintlint]
  settings:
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
