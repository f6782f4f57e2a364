version: "2"

run:
  build-tags: [bench]

linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, forbidigo, gocritic, misspell, modernize, revive, rowserrcheck, unconvert, unparam]
  exclusions:
    rules:
      - {linters: [forbidigo], path: '_test\.go|test/|internal/settings/process\.go'}
  settings:
    forbidigo:
      forbid: [{pattern: '^os\.(Getenv|LookupEnv|Environ|ExpandEnv|Setenv|Unsetenv|UserHomeDir)$', msg: take a settings.Lookup}]
    # The few rules about imports that neither the tree nor the compiler keeps.
    depguard:
      rules:
        simulators:
          list-mode: lax
          files: ["**/vendors/sim/*.go", "**/vendors/*/*sim/*.go", "!$test"]
          deny: [{pkg: github.com/analyticsmcp/analytics-mcp/vendors$, desc: a simulator is an independent reading of the vendor's page},
            {pkg: github.com/analyticsmcp/analytics-mcp/vendors/wire, desc: a simulator is an independent reading of the vendor's page}]
        questions:
          list-mode: lax
          files: ["**/internal/{usage,budget}/**", "**/{tools,resources,prompts}/*.go", "!**/budget/alert/webhook.go", "!$test"]
          allow: [github.com/analyticsmcp/analytics-mcp/vendors/wire]
          deny:
            - {pkg: net/http, desc: only the cache reaches a vendor}
            - &by-name {pkg: github.com/analyticsmcp/analytics-mcp/vendors/, desc: nothing outside a vendor's folder knows its name}
        cache:
          list-mode: lax
          files: ["**/cache/*.go", "**/cache/{fetch,holdings,planner,quota}/*.go", "!$test"]
          allow: [github.com/analyticsmcp/analytics-mcp/vendors/wire]
          deny: [*by-name]

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
