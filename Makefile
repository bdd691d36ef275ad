# `make fly` and `make test` set everything up in .venv first. They use a sourced ROS 2 if there is one,
# and ROS 2 wheels otherwise.

PYTHON ?= python3
SOURCED_ROS := $(shell [ -n "$$ROS_DISTRO" ] && $(PYTHON) -c 'import rclpy' 2>/dev/null && echo "$$ROS_DISTRO")

ifeq ($(SOURCED_ROS),)
VENV := .venv
ROS_EXTRA := [ros]
else
VENV := .venv-$(SOURCED_ROS)
VENV_OPTIONS := --system-site-packages
# ROS 2's messages are compiled against its own numpy.
KEEP_NUMPY := numpy==$(shell $(PYTHON) -c 'import numpy; print(numpy.__version__)')
endif

# Left over from another environment's ROS wheels, this would load that environment's libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
INSTALL ?= $(VENV)/bin/python -m pip install --quiet --use-pep517 $(KEEP_NUMPY)

.PHONY: fly test lint docs benchmarks

fly: $(VENV)/.installed
	mkdir -p out
	$(VENV)/bin/quadctl fly flip --plot out/flip.png

test: $(VENV)/.test-installed
	$(VENV)/bin/python -m pytest $(PYTEST_OPTIONS)

lint: $(VENV)/.test-installed
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

docs: $(VENV)/.installed
	$(VENV)/bin/python docs/write_reference.py

benchmarks: $(VENV)/.installed
	$(INSTALL) --editable '.[benchmark]'
	$(VENV)/bin/python benchmarks/speed.py --write docs/benchmarks.md

$(VENV)/.installed: setup.py
	$(PYTHON) -m venv $(VENV_OPTIONS) $(VENV)
	@echo "Installing into $(VENV); this takes a minute or two."
	$(INSTALL) --editable '.$(ROS_EXTRA)'
	$(VENV)/bin/python -m compileall -q quad_geometric_control
	touch $@

$(VENV)/.test-installed: $(VENV)/.installed
	$(INSTALL) --editable '.[test]'
	touch $@
