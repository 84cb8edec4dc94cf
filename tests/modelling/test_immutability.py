"""Neither an interrupt nor a second thread can change a value."""

import sys
import threading

import pytest

import clrs

XS = clrs.variables(" ".join(f"x{i}" for i in range(60)))


def interrupted(action, after):
    """Runs the action with a KeyboardInterrupt at this line event. Whether that was reached."""
    events = iter(range(after))

    def trace(frame, event, argument):
        if event == "line" and next(events, None) is None:
            raise KeyboardInterrupt
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        action()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(previous)
    return False


def test_an_interrupt_at_any_line_leaves_an_expression_as_it_was():
    for after in range(10**4):
        model = clrs.Model()
        e = sum((model.scalar(k, nonnegative=True) for k in "abc"), 1)
        was_reached = interrupted(e.__repr__, after)
        assert sorted(str(e).split(" + ")) == ["1", "a", "b", "c"]
        if not was_reached:
            break
    assert after > 20


def test_an_interrupt_at_any_line_leaves_a_long_sum_as_it_was():
    long = sum(XS)
    assert long.degree() == 1
    for after in range(10**4):
        p = long + 1 + XS[0]
        was_reached = interrupted(lambda p=p: (p + 5).degree() + p.degree(), after)
        assert p - long == XS[0] + 1
        if not was_reached:
            break
    assert after > 20


def in_threads(action, count=4):
    interval, results = sys.getswitchinterval(), []
    threads = [threading.Thread(target=lambda: results.append(action())) for _ in range(count)]
    sys.setswitchinterval(1e-6)
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert len(results) == count
    return results


def test_threads_that_read_one_expression_agree():
    model = clrs.Model()
    a = model.scalar("a")
    model.zero(a - 1)
    solution, e = model.solve(verbose=False).exact(), sum([a] * 5000, 1)
    assert in_threads(lambda: solution[e]) == [5001] * 4


def test_threads_that_add_constraints_lose_none():
    model = clrs.Model()
    a = model.scalar("a")
    in_threads(lambda: [model.nonnegative(a - k) for k in range(20)])
    assert len(model.problem().constraints) == 80


def test_a_list_of_equations_is_added_whole_or_not_at_all():
    model = clrs.Model()
    a = model.scalar("a")
    with pytest.raises(clrs.ModelError, match="expected an expression"):
        model.zero([a - 1, None])
    assert not model.problem().constraints
