"""`Controller.step` through the built-in function, against the C library's own result."""

import copy
import ctypes
import gc
import sys
import time
import weakref

import numpy as np
import pytest

from rmpcc_gen import InputError, Sphere
from rmpcc_gen.codegen import extension
from rmpcc_gen.obstacles import pack
from rmpcc_gen.runtime.binding import result_layout

pytestmark = pytest.mark.sanitised
READY = np.array([0, -0.785, 0, -2.356, 0, 1.571, 0.785])
NEAR = [Sphere((0.42, 0.03, 0.5), 0.05, (-0.1, 0, 0), name="cup")]


class Result(ctypes.Structure):
    """`rmpcc_result`."""

    _fields_ = (
        ("dq", ctypes.c_double * 7),
        *((name, ctypes.c_double) for name in ("s", "v_s", "a_s", "contour_error", "lag_error", "orientation_error")),
        ("times", ctypes.c_double * 4),
        *((name, ctypes.c_int) for name in ("status_number", "cause_number", "first", "second", "outside_tolerance")),
        *((name, ctypes.c_int) for name in ("crowded", "qp_iterations", "qp_capped", "mode_number", "guarded")),
        *((name, ctypes.c_double) for name in ("stop_time", "clock", "braking_time", "output")),
        ("queued", ctypes.c_int),
        *((name, ctypes.c_double) for name in ("gripper", "behind")),
    )


def commands(controller, form=np.asarray, scene=list, pause=0.0, steps=20):
    controller.reset()
    q, sent = READY, []
    for _ in range(steps):
        time.sleep(pause)
        sent.append(controller.step(form(q), scene(NEAR)).dq)
        q = q + controller.period * sent[-1]
    return np.array(sent)


def test_a_step_holds_what_the_library_gives_a_c_program(load):
    ours, theirs, q, result = load("panda"), load("panda"), READY, Result()
    assert ctypes.sizeof(result) == result_layout(7).size  # or the library would write past its end
    shared = [name for name, _ in Result._fields_[1:] if name in ours.brake()._fields]
    ours.reset()
    kept = []
    for _ in range(300):
        step = ours.step(q, NEAR)
        theirs._solver.call("step", q.ctypes.data, *pack(NEAR), ctypes.addressof(result))
        assert [getattr(step, name) for name in shared] == [getattr(result, name) for name in shared]
        assert (step.mode, bool(step.cause)) == (
            ours._solver.manifest["modes"][result.mode_number],
            result.cause_number > 0,
        )
        assert len(step) == len(step._fields)
        kept.append((step.dq, list(result.dq)))
        q = q + ours.period * step.dq
    assert all(list(dq) == then for dq, then in kept)  # no later step has written to an earlier one's array
    assert np.abs(q - READY).max() > 0.01


def kept_from_each_step(controller, keep):
    """Pairs of what was kept, and of a copy that was made at the time."""
    q, kept = READY, []
    for _ in range(30):
        step = controller.step(q, NEAR)
        q = q + controller.period * step.dq
        kept.append((keep(step), copy.deepcopy(keep(step))))
    return kept


@pytest.mark.parametrize("field", ["dq", "contour_error", "packed_pose"])
def test_no_later_step_changes_a_step_or_a_field_that_was_kept(load, field):
    for kept, copied in kept_from_each_step(load("panda"), lambda step: step):
        assert np.array_equal(getattr(kept, field), getattr(copied, field))
    pairs = kept_from_each_step(load("panda"), lambda step: np.array(getattr(step, field)).tobytes())
    fields = kept_from_each_step(load("panda"), lambda step: getattr(step, field))
    assert [np.array(kept).tobytes() for kept, _ in fields] == [kept for kept, _ in pairs]
    assert len({kept for kept, _ in pairs}) > 20


def test_no_later_step_changes_a_view_of_a_command(load):
    assert all(np.array_equal(*pair) for pair in kept_from_each_step(load("panda"), lambda step: step.dq[1:]))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda dq: dq.resize(3, refcheck=False),
        lambda dq: dq.resize((7, 1), refcheck=False),
        lambda dq: dq.setflags(write=False),
    ],
)
def test_what_was_done_to_a_dropped_command_does_not_reach_a_later_one(load, spoil):
    controller = load("panda")
    for _ in range(6):
        dq = controller.step(READY, NEAR).dq
        assert dq.shape == (7,) and dq.flags.writeable
        spoil(dq)
        del dq


@pytest.mark.parametrize(
    "form, scene",
    [(list, list), (lambda q: np.repeat(q, 2)[::2], tuple), (lambda q: q.astype(">f8"), list), (np.asarray, iter)],
)
def test_other_forms_of_the_arguments_give_the_same_commands(load, form, scene):
    controller = load("panda")
    assert np.array_equal(commands(controller, form, scene), commands(controller))


def test_pauses_between_steps_change_no_command(load):
    controller = load("panda")
    assert np.array_equal(commands(controller, pause=0.004), commands(controller))


@pytest.mark.parametrize(
    "q, obstacles", [(READY[:6], []), (np.zeros((7, 2)), []), (None, []), (READY, [3]), (READY, NEAR * 1025)]
)
def test_wrong_arguments_are_refused(load, q, obstacles):
    with pytest.raises(InputError):
        load("panda").step(q, obstacles)


def test_a_cause_has_the_name_that_its_obstacle_has_now(load):
    controller = load("panda")
    for name in "cup", "mug", None:
        cause = controller.step(READY, [Sphere((np.nan, 0, 0), 0.1, name=name)]).cause
        assert f"obstacle {name or 'number 1'} has" in cause


def test_steps_leave_no_references_behind(load):
    controller = load("panda")
    watched = READY, NEAR, NEAR[0], NEAR[0].name, NEAR[0]._record, type(controller.brake())

    def counts(controller):
        commands(controller, steps=400)
        gc.collect()
        return [*map(sys.getrefcount, watched)], sys.getallocatedblocks()

    (before, blocks), (after, later_blocks) = counts(controller), counts(controller)
    assert after == before and later_blocks - blocks < 100
    solver = weakref.ref(controller._solver)
    del controller
    assert solver() is None


def test_without_pythons_headers_the_steps_are_the_same(load, monkeypatch, tmp_path, capsys):
    quick = load("panda")
    with monkeypatch.context() as patch:
        patch.setattr(extension.sysconfig, "get_path", lambda name: str(tmp_path))
        patch.setenv("RMPCC_GENERATED", str(tmp_path))
        assert extension.load.__wrapped__() is None
    assert "python3-dev" in capsys.readouterr().err
    monkeypatch.setattr(extension, "load", lambda: None)
    plain, q, causes = load("panda"), READY, set()
    for _ in range(100):
        ours, theirs = (each.step(q, NEAR)._asdict() for each in (quick, plain))
        for name, value in ours.items():
            assert type(theirs[name]) is type(value)
            assert name.startswith("time_") or np.array_equal(theirs[name], value), name
        causes.add(ours["cause"])
        q = q + quick.period * ours["dq"]
    assert any("cup" in cause for cause in causes)
