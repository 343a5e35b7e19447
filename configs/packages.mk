# Installing, packaging, and the tests of both.

PREFIX ?= /usr/local
UNITDIR ?= $(PREFIX)/lib/systemd/system
# The rows of configs/targets that `make packages` builds.
TARGETS ?= $(shell awk '/^[a-z]/ {print $$1}' configs/targets)
DIST ?= dist
NFPM = github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0
INSTALLER = DESTDIR='$(DESTDIR)' PREFIX='$(PREFIX)' UNITDIR='$(UNITDIR)' configs/install

.PHONY: install uninstall packages test-packages test-mips

# sudo often has no Go on its path, and then installs what `make` has built.
install: $(if $(shell command -v $(GO)),build)
	$(INSTALLER) bin

uninstall:
	$(INSTALLER) --remove

packages: $(TARGETS:%=programs-%)
	GOBIN='$(CURDIR)/bin/tools' $(GO) install $(NFPM)
	PATH="$(CURDIR)/bin/tools:$$PATH" configs/package '$(VERSION)' '$(DIST)' $(TARGETS)

# The sources go under an underscore, where ./... does not look.
programs-%:
	configs/multicall bin/$*/_overlay
	GOOS=linux $(shell awk '$$1 == "$*" {gsub(/\+/, " ", $$2); print $$2}' configs/targets) \
		$(BUILD) -overlay bin/$*/_overlay/overlay.json -o bin/$*/dfrcactl ./cmd/dfrca
	ln -sf dfrcactl bin/$*/dfrcad

test-packages:
	test/packaging/run

test-mips:
	test/need qemu-user
	CGO_ENABLED=0 GOOS=linux GOARCH=mips GOMIPS=softfloat $(GO) test -short -timeout 30m -exec qemu-mips ./...
