GO ?= go
VERSION ?= $(shell git describe --tags --match 'v*' 2>/dev/null | sed 's/^v//' | grep . || echo 0.3.0)
LDFLAGS = -s -w -X github.com/dfrca/dfrca/cmd/internal/version.stamp=$(VERSION)
BUILD = CGO_ENABLED=0 $(GO) build -trimpath -ldflags '$(LDFLAGS)'
# The race detector needs a C compiler.
RACE = $(shell command -v "$$($(GO) env CC)" >/dev/null && echo -race)
LINT = github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
ESLINT = npx --yes eslint@9.39.1
SCRIPTS = $(shell git grep -lE '^\#!/bin/(ba)?sh|^\# shellcheck shell' -- ':!*.go' ':!*.md')

.PHONY: build demo demo-stay test compat lab lab-short mutants soak fuzz bench lint clean

build:
	$(BUILD) -o bin/ ./cmd/dfrcad ./cmd/dfrcactl

demo:
	@$(GO) run ./test/demo

demo-stay: build
	@$(GO) run ./test/demo -stay

# The race detector makes planning ten times slower. It skips algo, which starts no goroutine,
# and of the simulations it runs those that send faults and orders while routers plan.
SCENARIOS = ./daemon/simulator/scenarios
test:
	$(GO) test -timeout 20m ./...
	$(if $(RACE),CGO_ENABLED=1 $(GO) test -race -short $$($(GO) list ./... | grep -v -e /algo/ -e '/scenarios$$'))
	$(if $(RACE),CGO_ENABLED=1 $(GO) test -race -short $(SCENARIOS) -run 'Faults|Uneven|Observers|Resume')

compat:
	test/compat

lab:
	test/lab/run

lab-short:
	test/lab/run -test.short

mutants:
	$(GO) run ./test/mutants derived
	$(GO) run ./test/mutants listed

soak:
	$(GO) test $(SCENARIOS) -run 'Test(Faults|FaultsDuringMoves|FaultsWithRadar|Reboots)$$' -seeds 10000 -radars 1000 -reboots 1000 -timeout 0

fuzz:
	test/fuzz

bench:
	test/bench/run

lint:
	$(GO) vet -tags lab ./...
	$(GO) run $(LINT) run ./...
	shellcheck -x -P SCRIPTDIR $(SCRIPTS) configs/completions/dfrcactl.bash
	$(ESLINT) configs/luci test/luci

clean:
	rm -rf bin dist

include configs/packages.mk
