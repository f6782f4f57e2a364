// Package bench owns the benchmarks behind docs/performance.md. Each measures the built program and its baseline
// in the same run, against simulated vendors on loopback:
//
//	go test -tags bench ./bench -bench . -benchtime 1x -timeout 30m
//
// Memory is read from /proc, so those figures need Linux.
package bench
