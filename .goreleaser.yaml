version: 2
project_name: analytics-mcp

builds:
  - main: ./cmd/analytics-mcp
    env: [CGO_ENABLED=0]
    goos: [linux, darwin, windows]
    goarch: [amd64, arm64]
    flags: [-trimpath]
    ldflags: ["-s -w -X main.version={{ .Version }}"]
    hooks:
      # One bundle for each binary, since a bundle cannot choose by CPU.
      post: >-
        go run -trimpath ./packaging/mcpb -binary "{{ .Path }}" -os {{ .Os }} -version {{ .Version }}
        -out dist/{{ .ProjectName }}_{{ .Version }}_{{ .Os }}_{{ .Arch }}.mcpb

archives:
  - name_template: "{{ .ProjectName }}_{{ .Version }}_{{ .Os }}_{{ .Arch }}"
    formats: [tar.gz]
    format_overrides:
      - goos: windows
        formats: [zip]
    files: [README.md, LICENSE, docs]

checksum:
  name_template: checksums.txt
  extra_files:
    - glob: dist/*.mcpb

release:
  # Named here so that a checkout needs no remote.
  github:
    owner: analyticsmcp
    name: analytics-mcp
  extra_files:
    - glob: dist/*.mcpb
