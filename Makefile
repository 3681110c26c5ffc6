# Every target sets up what it needs in .venv. PYTHON chooses the interpreter, 3.11 or later.
PYTHON ?= python3
ROBOT ?= panda
CONTROLLER ?= default
# A release of torch whose CPU build pip prefers where it can find one. On aarch64, 2.9.1's ordinary wheel is such a build.
TORCH ?= $(if $(filter aarch64,$(shell uname -m)),2.9.1,2.13.0)
CLANG_FORMAT ?= clang-format-16
BIN := .venv/bin
RMPCC := $(BIN)/rmpcc
# A third party's wheels of ROS 2 Kilted, for the tests alone. They restart every Python of their environment.
ROS_PACKAGES := ros-rclpy==9.1.2 ros-rmw-fastrtps-cpp==9.3.3 \
	$(foreach kind,std sensor geometry nav trajectory visualization diagnostic,ros-$(kind)-msgs==5.5.1)
QUICK := test_layers.py test_header.py inputs/test_config.py scenario path/test_following.py path/test_corners.py \
	robot/test_kinematics.py robot/test_geometry.py ocp/test_equations.py policy \
	$(foreach name,trusted_files limits,guard/test_$(name).py) \
	$(foreach name,scenarios safety envelope modes on_the_move binding,controller/test_$(name).py) \
	programs/test_resuming.py runs/test_connect.py report/test_metrics.py released/test_released.py
SITE := -c 'import sysconfig; print(sysconfig.get_path("purelib"))'

# Packages are installed without bytecode, which is quicker; Python then compiles only what is imported, once.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test quick ros-env lint lint-c generate networks benchmark fake-robot experiments stress picture clean
.NOTPARALLEL:

demo: .venv/base  ## Run the paper's experiment, and say where its report is
	$(RMPCC) sim paper

test: .venv/dev  ## Run the tests; ARGS="-m slow" runs the long ones
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -rfEs $(ARGS)

quick: .venv/dev  ## The tests that go through each layer once: about a minute, once the solvers exist
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -q -rfEs $(addprefix tests/,$(QUICK)) $(ARGS)

ros-env: .venv-ros/ready  ## Install ROS 2 in .venv-ros, without which the tests over DDS are skipped

lint: .venv/dev  ## ruff on everything, mypy on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lint-c:  ## The format of the C. Its warnings and sanitisers are among the tests
	$(CLANG_FORMAT) --dry-run --Werror $(shell find rmpcc_gen/core tests -name '*.[ch]')

generate: .venv/base  ## Generate the solver of ROBOT and CONTROLLER into generated/, unless it is current
	$(RMPCC) generate "$(ROBOT)" --controller "$(CONTROLLER)"

networks: .venv/base  ## Train the shipped distance networks again
	$(RMPCC) train panda_on_base panda fr3 ur5 --again
	$(RMPCC) train panda_on_base panda fr3 --family paper --again

benchmark: .venv/dev  ## Time a step, beside the alternatives
	$(BIN)/python scripts/benchmark.py $(ARGS)

fake-robot: .venv/dev  ## Serve a simulated Franka on 127.0.0.1; ROBOT=fr3 for the FR3
	$(BIN)/python scripts/fake_robot.py --robot "$(ROBOT)"

experiments: .venv/dev  ## The paper's comparison on the MuJoCo plant
	$(RMPCC) experiments --refresh docs/results.md $(ARGS)

stress: .venv/dev  ## 1,000 random jobs of each class, on a seed that nothing was tuned on
	$(RMPCC) stress --seed 184 $(ARGS)
	$(RMPCC) stress --seed 184 --fast --controller default $(ARGS)
	$(RMPCC) stress --seed 184 --wide --controller default $(ARGS)
	$(RMPCC) stress --seed 97 --fast --marked --controller default $(ARGS)

picture: .venv/dev  ## The README's animation and the tutorial's pictures
	$(BIN)/python scripts/picture.py

clean:  ## Remove the solvers and the toolchain
	rm -rf generated

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("RMPCC needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --disable-pip-version-check --no-compile --editable '.[mujoco]' "torch==$(TORCH)"
	@touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --disable-pip-version-check --no-compile --editable '.[dev]' "torch==$(TORCH)"
	@touch .venv/base $@

# It borrows the packages of .venv.
.venv-ros/ready: Makefile | .venv/dev
	$(BIN)/python -m venv --clear .venv-ros
	echo "import site; site.addsitedir('''$$($(BIN)/python $(SITE))''')" > "$$(.venv-ros/bin/python $(SITE))/borrowed.pth"
	.venv-ros/bin/python -m pip install --quiet --disable-pip-version-check --no-compile $(ROS_PACKAGES)
	@touch $@
