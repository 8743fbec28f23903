# make              build the tools into bin/
# make tour         show the main job in a temporary folder
# make test         run every test
# make test-kernels run the supervision tests on Debian's kernels, under QEMU; see docs/kernels.md
# make fuzz         run each fuzz target for FUZZTIME
# make soak         hunt for leaks with generated programs; see docs/noninterference.md
# make lint         golangci-lint, go vet and the builds for other systems
# make install      under PREFIX, staged in DESTDIR; make uninstall undoes it
# make deb tar      packages in dist/, for each of ARCHES
# make bench        also bench-short, bench-workspace, bench-trees, bench-pack, bench-audit, bench-broker, bench-channels and bench-growth; flags go in BENCHFLAGS

GO     ?= go
PREFIX ?= /usr/local
ARCHES ?= amd64 arm64
BIN    := bin
DIST   := dist

export CGO_ENABLED := 0
export GO

# The tests mostly wait for other processes, but too many at once starve each other.
TESTFLAGS ?= -p 2 -parallel 4 -timeout 40m

.PHONY: build tour test test-kernels fuzz soak lint install uninstall deb tar bench bench-short bench-trees bench-pack bench-audit bench-broker bench-channels bench-growth bench-workspace clean

build:
	$(GO) build -buildvcs=false -ldflags='ixlab/cmd/labsh=-E=ixlab/internal/kernel/catch.entry' -o "$(BIN)/" ./cmd/...

tour: build
	$(GO) run -buildvcs=false ./docs/tour "$(BIN)"

test:
	$(GO) test $(TESTFLAGS) ./...

FORM ?= full

test-kernels:
	test/kernels/run "$(FORM)" $(ARCHES)

FUZZTIME ?= 1m

# go test fuzzes one target at a time.
fuzz:
	@set -e; grep -r -o --include='*_test.go' '^func Fuzz[A-Za-z0-9_]*' . | sort | while IFS=': ' read -r file _ target; do \
		echo "$$target in $${file%/*}"; \
		$(GO) test -run '^$$' -fuzz "^$$target\$$" -fuzztime "$(FUZZTIME)" $(FUZZFLAGS) "$${file%/*}" < /dev/null; \
	done

SOAK ?= 1m
SEED ?= $(shell date +%s)000

soak:
	IXLAB_SHARED_SOAK="$(SOAK)" IXLAB_SHARED_SEED="$(SEED)" IXLAB_SHARED_WAYS="$(WAYS)" IXLAB_SHARED_TOOLS="$(abspath $(TOOLS))" \
		$(GO) test -v -count=1 -timeout 0 -run '^TestPairs$$' ./test/noninterference

lint:
	golangci-lint run --allow-parallel-runners ./...
	$(GO) vet ./...
	$(GO) run -buildvcs=false ./test/rooms
	GOOS=linux GOARCH=amd64 $(GO) build -buildvcs=false ./...
	GOOS=linux GOARCH=arm64 $(GO) build -buildvcs=false ./...
	GOOS=windows GOARCH=amd64 $(GO) build ./pkg/label ./pkg/check

# As root, Go is often not on PATH: "make && sudo make install" then installs what was built.
install: $(if $(shell command -v $(GO)),build)
	packaging/install.sh install "$(BIN)" "$(DESTDIR)$(PREFIX)"

uninstall:
	packaging/install.sh uninstall "$(DESTDIR)$(PREFIX)"

deb tar: build
	packaging/package.sh $@ "$(BIN)" "$(DIST)" $(ARCHES)

bench: build
	$(GO) run -buildvcs=false ./bench/supervision -tools "$(BIN)" $(BENCHFLAGS)

# Only what the summary in docs/performance.md needs.
bench-short: build
	$(GO) run -buildvcs=false ./bench/supervision -tools "$(BIN)" -rounds 3 -runners all,data,agent,workspace,released-all,released-data,bubblewrap \
		-workloads cat,awk,gzip,python,tar,grep,gcc,true,parallel,git $(BENCHFLAGS)

bench-trees:
	$(GO) run -buildvcs=false ./bench/trees $(BENCHFLAGS)

bench-pack: build
	$(GO) run -buildvcs=false ./bench/pack -tools "$(BIN)" $(BENCHFLAGS)

bench-audit:
	$(GO) run -buildvcs=false ./bench/audit $(BENCHFLAGS)

bench-broker: build
	$(GO) run -buildvcs=false ./bench/broker -tools "$(BIN)" $(BENCHFLAGS)

bench-channels: build
	$(GO) run -buildvcs=false ./bench/channels -tools "$(BIN)" $(BENCHFLAGS)

bench-growth: build
	$(GO) run -buildvcs=false ./bench/growth -tools "$(BIN)" $(BENCHFLAGS)

bench-workspace: build
	$(GO) run -buildvcs=false ./bench/workspace -tools "$(BIN)" $(BENCHFLAGS)

clean:
	rm -rf bin dist
