# `make test` installs what the tests lack. TESTFLAGS=-race adds the race detector.
TESTFLAGS ?=
export PATH := $(CURDIR)/.tools:$(PATH)

# Every package with assembly for ARM is also tested there, under emulation.
NEON_PACKAGES = $(sort $(dir $(shell find ./internal ./pkg -name '*_arm64.s'))) ./pkg/covariance ./pkg/channel

.PHONY: build test lint bench package generate figures clean

build:
	go build -trimpath -o build/ucad ./cmd/ucad

test:
	scripts/install-tools.sh test
	go build -o build/test/ucad ./cmd/ucad
	UCAD_BINARY=$(CURDIR)/build/test/ucad go test -count=1 -timeout 30m $(TESTFLAGS) ./...
	CGO_ENABLED=0 go test -count=1 ./pkg/frontend/iio ./pkg/frontend/rtlsdr
	cd tools/asmgen && go test -count=1 ./...
	GOARCH=arm64 CGO_ENABLED=0 go test -count=1 -timeout 30m -short -exec 'qemu-aarch64 -cpu cortex-a72' $(NEON_PACKAGES)

lint:
	scripts/install-tools.sh lint
	go build ./...
	go vet ./...
	CGO_ENABLED=0 GOARCH=arm64 go vet ./cmd/... ./pkg/... $(NEON_PACKAGES)
	golangci-lint run ./...
	cd tools/asmgen && go vet ./... && golangci-lint run ./...

bench:
	@bench/run.sh

package:
	scripts/install-tools.sh package
	deploy/package.sh

# Rewrites the assembly from its generators.
generate:
	go generate ./...

# Redraws the plots of docs/accuracy.md.
figures: build
	for preset in figure2 figure3 nonuniform; do build/ucad eval --preset $$preset --plot docs/images/$$preset.png || exit; done

clean:
	rm -rf build dist
