# Each target sets up what it needs in .venv, and nothing outside this folder.
PYTHON ?= python3
VENV ?= .venv
ARGS ?=

# A sourced ROS, or the ROS wheels of another environment, must not leak into ours.
unexport PYTHONPATH LD_LIBRARY_PATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE

PACKAGING := pyproject.toml setup.py CMakeLists.txt $(wildcard msg/*.msg)
EXTRAS := test,commonroad,opendrive,lanelet2,sim,cluster,tune
LIBRARIES = $(VENV)/bin/python cmake/libraries.py --quiet --no-compile --no-warn-conflicts
export PIP_DISABLE_PIP_VERSION_CHECK := 1

.PHONY: demo maps test lint install tools clean

demo: install
	$(VENV)/bin/lcplan demo --out out/demo $(ARGS)

maps: install
	@echo "Installing the readers of OpenDRIVE, Lanelet2 and CommonRoad into $(VENV)."
	$(LIBRARIES) opendrive lanelet2 commonroad

test: $(VENV)/.extras
	$(VENV)/bin/pytest $(ARGS)

lint: $(VENV)/.extras
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

install: $(VENV)/.base

# Without torch, which only training and one baseline use. The messages are built while the libraries come.
$(VENV)/.base: $(PACKAGING) | $(VENV)/bin/pip
	@echo "Installing lcplan_ros and ROS 2 into $(VENV). The first time, this takes a minute or two."
	@$(LIBRARIES) ros & libraries=$$!; \
	$(VENV)/bin/pip install --quiet --no-deps --editable .; built=$$?; wait $$libraries && exit $$built
	@touch $@

$(VENV)/.extras: $(PACKAGING) | $(VENV)/bin/pip
	@echo "Installing lcplan_ros, its extras and the test tools into $(VENV)."
	$(VENV)/bin/pip install --quiet --no-compile --editable ".[$(EXTRAS)]"
	@touch $@ $(VENV)/.base

$(VENV)/bin/pip: | tools
	$(PYTHON) -m venv $(VENV)

tools:
	@missing=""; \
	for tool in cmake g++; do command -v $$tool >/dev/null || missing="$$missing $$tool"; done; \
	if command -v $(PYTHON) >/dev/null; then \
	  $(PYTHON) -c 'import sys; sys.exit(not (3, 10) <= sys.version_info < (3, 14))' || \
	    { echo "lcplan_ros needs Python 3.10 to 3.13; name one with: make PYTHON=python3.12" >&2; exit 1; }; \
	  $(PYTHON) -c 'import ensurepip' 2>/dev/null || missing="$$missing python3-venv"; \
	  test -f "$$($(PYTHON) -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h" || \
	    missing="$$missing python3-dev"; \
	else missing="$$missing python3 python3-venv python3-dev"; fi; \
	test -z "$$missing" || { echo "Missing system tools. Install them with: sudo apt install$$missing" >&2; exit 1; }

clean:
	rm -rf $(VENV) build dist install log out lcplan_ros/msg lcplan_ros/*.so *.egg-info
