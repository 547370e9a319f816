# Every routine task. `make help` lists them.

FUZZTIME ?= 30s
PACKAGES ?= ./...
STATICCHECK_TOOL = honnef.co/go/tools/cmd/staticcheck@v0.8.2
STATICCHECK ?= go run $(STATICCHECK_TOOL)
WASM = GOOS=js GOARCH=wasm

.PHONY: build install demo test test-slow test-kernels lint fuzz generate api bench paper dist ci clean help

build: ## build the three commands into bin/
	go build -o bin/ ./cmd/...

install: ## install them into Go's bin folder
	go install ./cmd/...

demo: ## encode and decode a synthesised song, into csiss-demo/
	go run ./cmd/csiss demo --force

test: ## run the quick tests
	go test $(PACKAGES)

test-slow: node_modules ## run all tests, the manual's commands, the browser's and the release's too
	CSISS_SLOW=1 go test -count=1 -timeout 30m $(PACKAGES)

test-kernels: ## test the arm64 kernels (needs Linux and qemu-user)
	GOARCH=arm64 go test -vet=off -exec qemu-aarch64 ./internal/dsp/kernel ./internal/dsp/tf

# The go command leaves testdata and folders that start with _ out of ./..., so they are named.
lint: node_modules ## lint the Go, browser, Python and shell code, and check the types (needs pyflakes3 and shellcheck)
	@unformatted=$$(gofmt -l .) && test -z "$$unformatted" || { echo "run gofmt on:" $$unformatted; exit 1; }
	go vet -tags manual ./... ./internal/dev/e2e/testdata/*/
	go vet -C internal/dsp/kernel/_generate .
	$(STATICCHECK) -tags manual ./... ./internal/dev/e2e/testdata/*/
	cd internal/dsp/kernel/_generate && $(STATICCHECK) .
	$(WASM) go vet -tags player ./internal/app/play/wasm
	go run -exec 'env $(WASM)' $(STATICCHECK_TOOL) -tags player ./internal/app/play/wasm
	node_modules/.bin/biome ci --error-on-warnings
	node_modules/.bin/tsc
	pyflakes3 examples internal testdata
	shellcheck .ci/run

node_modules: package-lock.json
	npm ci --no-audit --no-fund
	touch node_modules

fuzz: ## run each fuzz target of PACKAGES for FUZZTIME
	@set -e; for package in $$(go list $(PACKAGES)); do \
		tests=$$(go test -list '^Fuzz' $$package); \
		for target in $$(echo "$$tests" | grep '^Fuzz'); do \
			echo "$$package: $$target"; \
			go test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 100x $$package; \
		done; \
	done

generate: node_modules ## write the kernels' assembly, and the player's WebAssembly and bundle, again
	go generate ./internal/dsp/kernel ./internal/app/play

api: ## add new exported names and flags to the record in api/
	go test -count=1 -run 'KeepsItsRecord' ./internal/dev/e2e -record

bench: build node_modules ## measure speed, memory and quality; CORPUS=folder has the songs, TOPICS="a b" picks, TOPICS=--help lists
	go run ./internal/dev/bench --corpus '$(CORPUS)' $(TOPICS)

paper: build ## redraw the papers' experiments into out/paper/; TOPICS as for bench
	go run ./internal/dev/paper $(TOPICS)

dist: ## build release archives and the player's npm package into dist/; VERSION=v1.2.3 and PLATFORMS="linux/amd64" are optional
	go run ./internal/dev/dist --force --release '$(VERSION)' $(PLATFORMS)

ci: ## do all that CI does
	bash .ci/run

clean: ## remove what the other targets wrote
	rm -rf bin dist out csiss-demo

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "%-13s %s\n", $$1, $$2 }' Makefile
