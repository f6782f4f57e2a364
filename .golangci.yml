version: "2"

linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, gocritic, misspell, modernize, revive, rowserrcheck, unconvert, unparam]
  settings:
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
          files: ["**/internal/{usage,budget}/**", "**/{tools,resources,prompts}/*.go", "!$test"]
          allow: [github.com/analyticsmcp/analytics-mcp/vendors/wire]
          deny:
            - {pkg: net/http, desc: only the cache reaches a vendor}
            - &by-name {pkg: github.com/analyticsmcp/analytics-mcp/vendors/, desc: nothing outside a vendor's folder knows its name}
        cache:
          list-mode: lax
          files: ["**/cache/*.go", "**/cache/{fetch,planner,quota}/*.go", "!$test"]
          allow: [github.com/analyticsmcp/analytics-mcp/vendors/wire]
          deny: [*by-name]

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
