SHELL := bash
.SHELLFLAGS := -euo pipefail -c
.DEFAULT_GOAL := help
.NOTPARALLEL:

VERSION ?= $(shell awk '$$1 == "appVersion:" { print $$2 }' charts/tesseract-operator/Chart.yaml)
IMAGE ?= ghcr.io/tesseract-db/tesseract:$(VERSION)
STAMP = -X github.com/tesseract-db/tesseract/internal/version.Version=$(VERSION)
ARCHIVE = tesseract-$(VERSION)-$(shell go env GOOS)-$(shell go env GOARCH)

# The SQL parser is C. On Linux it is linked in statically, so that the image needs no libc.
ifeq ($(shell uname),Linux)
STATIC_LINK = -linkmode external -extldflags -static
endif

.PHONY: help build static image generate check-generated lint test test-packages test-unit test-operator test-compat test-race test-durability test-failover demo dev e2e bench dist

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  %-16s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

build: ## Build bin/tesseract and its link bin/kubectl-tesseract
	go build -ldflags '$(STAMP)' -o bin/tesseract .
	ln -sf tesseract bin/kubectl-tesseract

demo: build ## Rewrite a table under live traffic with kubectl, on a local control plane
	@go build -o bin/demo ./test/demo && bin/demo

dev: build ## Keep that control plane, the operator and a database running until Ctrl-C
	@go build -o bin/demo ./test/demo && bin/demo -dev

generate: ## Regenerate deep copies, CRDs, RBAC, the chart's files and the install manifest
	hack/generate.sh

check-generated: ## Fail if generated files are out of date
	hack/generate.sh --check

lint: ## Run go vet, golangci-lint and helm lint
	lint=$$(hack/tool.sh golangci-lint); \
	for module in . test/compat/drivers hack/tools hack/node; do \
		case $$module in hack/*) export CGO_ENABLED=0 ;; esac; \
		(cd $$module && go vet -tags e2e ./... && "$$lint" run --build-tags e2e --allow-serial-runners --config "$(CURDIR)/.golangci.yml" ./...); \
	done
	helm=$$(hack/tool.sh helm); "$$helm" lint --quiet --strict charts/*

test: test-unit test-operator test-compat test-race test-durability test-failover ## Run the six suites below

test-packages:
	if command -v apt-get >/dev/null; then test/compat/install.sh; fi

test-unit: ## Unit tests, with the race detector
	go test -race -timeout 30m $$(go list ./... | grep -Ev '/(test|hack)/')

test-operator: test-packages ## The Ginkgo controller suite: a real API server, operator and engine
	hack/kube/build.sh >/dev/null
	go test -count=1 -timeout 30m ./test/operator

test-durability: test-packages ## Kill, starve, back up and restore real engines
	go test -count=1 -timeout 30m ./test/durability/...

test-failover: test-packages ## Kill, pause and partition three real members, in network namespaces (Linux)
	if [ "$$(uname)" = Linux ]; then go test -count=1 -timeout 30m ./test/failover; fi

test-compat: test-packages ## Compare the engine with PostgreSQL, and run real drivers against it
	go test -count=1 -timeout 30m ./test/compat
	go -C test/compat/drivers test -count=1 -timeout 30m ./...

test-race: test-packages ## Race clients against schema changes, and compare with PostgreSQL's serial orders
	go test -count=1 -timeout 30m ./test/race/...

e2e: ## Test the image and the charts on a real node (Linux, root), or on E2E_CONTEXT
	hack/e2e.sh

bench: build ## Take the figures of docs/performance.md, PostgreSQL's included
	hack/bench/run.sh

static:
	go build -tags netgo,osusergo -ldflags '-s -w $(STAMP) $(STATIC_LINK)' -o bin/static/tesseract .

image: static ## Pack the image IMAGE into bin/image.tar, without Docker (Linux)
	@[ "$$(go env GOOS)" = linux ] || { echo "make image needs Linux; elsewhere use: docker build -t $(IMAGE) ." >&2; exit 1; }
	pack=$$(hack/tool.sh image); "$$pack" bin/static/tesseract bin/image.tar $(IMAGE)

dist: static ## Put the binary's archive, the charts and the install manifest into dist/
	rm -rf dist && mkdir -p dist/$(ARCHIVE)
	cp -R bin/static/tesseract README.md docs config/samples dist/$(ARCHIVE)
	ln -s tesseract dist/$(ARCHIVE)/kubectl-tesseract
	sed 's|image: ghcr.io/tesseract-db/tesseract:.*|image: $(IMAGE)|' config/install.yaml | tee dist/install.yaml >dist/$(ARCHIVE)/install.yaml
	tar -C dist -czf dist/$(ARCHIVE).tar.gz $(ARCHIVE) && rm -r dist/$(ARCHIVE)
	helm=$$(hack/tool.sh helm); "$$helm" package charts/* --version $(VERSION) --app-version $(VERSION) --destination dist
	cd dist && sums=$$(if command -v sha256sum >/dev/null; then sha256sum *; else shasum -a 256 *; fi) && echo "$$sums" >SHA256SUMS
