# Each target sets up what it needs, under .venv and .tools. See docs/developer/testing.md.
PYTHON ?= python3
ARGS ?=
SEEDS ?= 0:1000

UV_VERSION := 0.13.15
UV := .tools/uv/bin/uv
LOCK := requirements.lock
DEV := .venv
COMPILED := .tools/compiled
OLDEST := .tools/oldest
NEWEST := .tools/newest
OLDEST_PYTHON := 3.11
NEWEST_PYTHON := 3.14
NATS := .tools/nats
PROVIDER := .tools/provider
QUICKFIX := .tools/quickfix
PACKAGES := protocol risk config gateway exchange
INSTALL := $(UV) pip install --quiet --compile-bytecode --constraints $(LOCK) --build-constraints $(LOCK)
WITH_NATS = PATH="$(CURDIR)/$(NATS)/bin:$$PATH"

SOURCES = pyproject.toml setup.py README.md $(shell find $(PACKAGES) -name __pycache__ -prune -o -type f -print | sort)
# By content rather than by date, so that a deleted file or another compiler counts too.
FINGERPRINT = { cksum $(SOURCES) $(LOCK); echo "$$CC $$CFLAGS"; command -v cc; } | cksum
# The tests, against one environment and the kind of build that it must hold.
pytest = PATH="$(CURDIR)/$(1)/bin:$(CURDIR)/$(NATS)/bin:$(CURDIR)/$(PROVIDER)/bin:$(CURDIR)/$(QUICKFIX)/bin:$$PATH" SAILGATE_EXPECTED_BUILD=$(2) $(1)/bin/pytest -n 2 $(ARGS)
# Between them, these use every library.
VERSION_TESTS := $(addprefix tests/,config protocol exchange/test_server.py system/monitoring \
	$(addprefix system/test_,build.py serve.py backup.py init.py) \
	$(addprefix gateway/,auth cli net store/test_journal.py cluster/test_bus.py cluster/test_office.py) \
	$(addprefix gateway/backoffice/,api alerts reports history))
# A new environment on this Python, with an editable install and the development tools.
define environment
	@python=$$(scripts/find-python $(2) .tools/python-$(2)) && $(UV) venv --quiet --clear --no-project --python "$$python" $(1)
	@$(INSTALL) --python $(1) --editable . --group dev
endef

.PHONY: help demo cluster-demo test test-interpreted test-compiled test-oldest test-newest lint fuzz simulate failover fix-kills bench
.PHONY: wheel venv compiled-dev nats nats-if-possible provider-if-possible quickfix-if-possible lock clean
.NOTPARALLEL:

help: ## list the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' Makefile | awk -F'|' '{ printf "make %-17s %s\n", $$1, $$2 }'

# On the source, so that nobody waits for the compiler to see it.
demo: | $(DEV)/pyvenv.cfg $(UV) ## run a short story against the simulated venue
	@echo "Installing sailgate and its libraries into $(DEV)."
	@$(UV) pip install --constraints $(LOCK) --build-constraints $(LOCK) --python $(DEV) --editable .
	@$(DEV)/bin/sailgate demo
	@echo; echo "For real use and the benchmarks, 'make wheel' compiles the order path, which takes some minutes."

cluster-demo: nats wheel ## run two gateways on three NATS servers, and kill one under load
	@$(WITH_NATS) $(COMPILED)/bin/sailgate demo --cluster

test: test-interpreted test-compiled ## run the tests on the source, then on the compiled wheel

test-interpreted: venv nats-if-possible provider-if-possible quickfix-if-possible ## run the tests on the source
	$(call pytest,$(DEV),interpreted)

test-compiled: compiled-dev nats-if-possible provider-if-possible quickfix-if-possible ## run the tests on the compiled wheel
	PYTHONMALLOC=debug $(call pytest,$(COMPILED),compiled)

test-oldest: nats-if-possible | $(UV) ## run some of the tests on the oldest Python, with the lowest version of each dependency
	$(call environment,$(OLDEST),$(OLDEST_PYTHON))
	@$(UV) pip install --quiet --compile-bytecode --python $(OLDEST) --upgrade --resolution lowest-direct --requirements pyproject.toml
	SAILGATE_EXPECTED_DEPENDENCIES=lowest $(call pytest,$(OLDEST),interpreted) $(VERSION_TESTS)

test-newest: nats-if-possible | $(UV) ## run the same tests on the newest Python
	$(call environment,$(NEWEST),$(NEWEST_PYTHON))
	$(call pytest,$(NEWEST),interpreted) $(VERSION_TESTS)

lint: venv ## check style, types and the imports between packages
	@$(INSTALL) --python $(DEV) --group bench
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	$(DEV)/bin/mypy
	$(DEV)/bin/lint-imports --no-cache

fuzz: venv ## fuzz the frame, message and journal readers for ten minutes (ARGS=--help)
	@$(INSTALL) --python $(DEV) --group fuzz
	@PYTHONPATH=tests nice -n 19 $(DEV)/bin/python -m fuzz.run $(ARGS)

simulate: wheel ## audit the compiled wheel under simulated faults (SEEDS=0:10000, or one seed)
	@PYTHONPATH=tests $(COMPILED)/bin/python -P -m support.simulation $(SEEDS) $(ARGS)

failover: nats wheel ## kill and move a firm's owner under flow, audit it, and time it (ARGS=--help)
	@$(WITH_NATS) PYTHONPATH=tests $(COMPILED)/bin/python -P -m support.cluster $(ARGS)

fix-kills: compiled-dev ## kill the FIX translator and the order process 200 times under QuickFIX's load (ARGS=--help)
	@scripts/install-quickfix $(QUICKFIX)
	@PATH="$(CURDIR)/$(QUICKFIX)/bin:$$PATH" PYTHONPATH=tests $(COMPILED)/bin/python -P -m support.quickfix $(ARGS)

bench: wheel $(if $(findstring cluster,$(ARGS)),nats) ## measure the compiled wheel beside HAProxy and openpit (ARGS=--help)
	@$(INSTALL) --python $(COMPILED) --group bench
	@$(WITH_NATS) $(COMPILED)/bin/python -P benchmarks/run.py $(ARGS)

# The build runs on a new copy of the sources, so nothing stale can reach the wheel.
wheel: | $(COMPILED)/pyvenv.cfg $(UV) ## build the wheel into dist/ and install it in .tools/compiled
	@set -e; fingerprint=$$($(FINGERPRINT)); \
	if [ "$$fingerprint" = "$$(cat $(COMPILED)/fingerprint 2>/dev/null)" ]; then exit 0; fi; \
	echo "Building the wheel. Compiling takes a few minutes."; \
	stage=$$(mktemp -d); \
	tar -cf - $(SOURCES) | tar -xf - -C "$$stage"; \
	(while sleep 20 >/dev/null 2>&1; do echo "  still compiling"; done) & progress=$$!; trap 'kill $$progress; rm -rf "$$stage"' EXIT; \
	$(UV) build --wheel --python $(COMPILED) --build-constraints $(LOCK) "$$stage" >.tools/build.log 2>&1 \
		|| { tail -n 60 .tools/build.log; echo "The build failed: see .tools/build.log"; exit 1; }; \
	grep '^sailgate:' .tools/build.log || true; \
	rm -f $(COMPILED)/fingerprint dist/sailgate-*.whl; mkdir -p dist; cp "$$stage"/dist/*.whl dist/; \
	$(INSTALL) --python $(COMPILED) --reinstall-package sailgate dist/sailgate-*.whl; \
	echo "$$fingerprint" >$(COMPILED)/fingerprint

compiled-dev: wheel ## the same, with the test tools beside it
	@$(INSTALL) --python $(COMPILED) --group dev

venv: | $(DEV)/pyvenv.cfg $(UV) ## set up .venv: an editable, interpreted install with the development tools
	@$(INSTALL) --python $(DEV) --requirements pyproject.toml --group dev
	@test -x $(DEV)/bin/sailgate || $(INSTALL) --python $(DEV) --no-deps --editable .

nats: ## install nats-server in .tools/nats, unless a suitable one is on the path
	@scripts/install-nats $(NATS)

nats-if-possible:
	@scripts/install-nats $(NATS) || { [ "$$CI" != true ] && echo "Going on without the tests that need nats-server."; }

provider-if-possible:
	@scripts/install-provider $(PROVIDER) || { [ "$$CI" != true ] && echo "Going on without the tests that need npm."; }

quickfix-if-possible:
	@scripts/install-quickfix $(QUICKFIX) || { [ "$$CI" != true ] && echo "Going on without the tests that need QuickFIX."; }

lock: | $(UV) ## pin the dependencies of pyproject.toml (ARGS=--upgrade moves existing pins)
	$(UV) pip compile --quiet --universal --python-version $(OLDEST_PYTHON) --generate-hashes --custom-compile-command "make lock" \
		pyproject.toml --group dev --group bench --group fuzz --group build --output-file $(LOCK) $(ARGS)

clean: ## remove what was built and the tools; keep .venv
	rm -rf .tools build dist

$(DEV)/pyvenv.cfg $(COMPILED)/pyvenv.cfg: | $(UV)
	@$(UV) venv --quiet --no-project --python $(PYTHON) $(@D)

$(UV):
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("sailgate needs Python 3.11 or later: set PYTHON")'
	@echo "Installing uv into .tools."
	@if $(PYTHON) -m pip --version >/dev/null 2>&1; then \
		PIP_ROOT_USER_ACTION=ignore $(PYTHON) -m pip install --quiet --upgrade --target .tools/uv uv==$(UV_VERSION); \
	elif $(PYTHON) -m venv .tools/uv >/dev/null 2>&1; then \
		.tools/uv/bin/python -m pip install --quiet uv==$(UV_VERSION); \
	else \
		echo "$(PYTHON) has neither pip nor venv. On Debian or Ubuntu: apt-get install python3-venv" >&2; exit 1; \
	fi
