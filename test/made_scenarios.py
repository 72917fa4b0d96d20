"""Small CommonRoad scenarios, made for the tests, on two lanes along x at y = 0 and y = 3.5."""

from made_maps import commonroad

DT = 0.1  # s


def value(tag, given):
    """An exact value, or the interval of a pair."""
    if isinstance(given, tuple):
        return (
            f"<{tag}><intervalStart>{given[0]}</intervalStart><intervalEnd>{given[1]}</intervalEnd></{tag}>"
        )
    return f"<{tag}><exact>{given}</exact></{tag}>"


def point(x, y, tag="point"):
    return f"<{tag}><x>{x}</x><y>{y}</y></{tag}>"


def rectangle(length, width, at=None):
    placed = f"<orientation>0</orientation>{point(*at, 'center')}" if at else ""
    return f"<rectangle><length>{length}</length><width>{width}</width>{placed}</rectangle>"


def state(tag, step, x, y, speed, vague=False):
    """A `vague` one has a region for its place, and intervals."""
    place = rectangle(1.0, 0.4, (x, y)) if vague else point(x, y)
    motion = value("orientation", (-0.01, 0.01) if vague else 0) + value("time", step)
    motion += value("velocity", (speed - 0.5, speed + 0.5) if vague else speed)
    return f"<{tag}><position>{place}</position>{motion}{value('yawRate', 0)}{value('slipAngle', 0)}</{tag}>"


def moving(name, x, y, speed, seconds=12.0, shape=None, vague=False, gain=0.0):
    times = ((k, k * DT) for k in range(1, round(seconds / DT) + 1))
    states = "".join(
        state("state", k, x + (speed + 0.5 * gain * t) * t, y, speed + gain * t, vague) for k, t in times
    )
    return (
        f'<dynamicObstacle id="{name}"><type>car</type><shape>{shape or rectangle(4.5, 1.8)}</shape>'
        f"{state('initialState', 0, x, y, speed, vague)}<trajectory>{states}</trajectory></dynamicObstacle>"
    )


def parked(name, x, y, shape=None):
    return (
        f'<staticObstacle id="{name}"><type>parkedVehicle</type><shape>{shape or rectangle(4.5, 1.8)}</shape>'
        f"{state('initialState', 0, x, y, 0)}</staticObstacle>"
    )


def goal(seconds, at=None, size=(12.0, 3.0), speeds=None):
    place = f"<position>{rectangle(*size, at)}</position>" if at else ""
    steps = tuple(round(time / DT) for time in seconds)
    return (
        f"<goalState>{place}{value('time', steps)}{value('velocity', speeds) if speeds else ''}</goalState>"
    )


def scenario(*obstacles, to="", speed=10.0, road=None):
    """The ego starts at (10, 0). `to` is its goal, if it has one."""
    problem = f'<planningProblem id="900">{state("initialState", 0, 10, 0, speed)}{to}</planningProblem>'
    return (road or commonroad(length=300.0)).replace(
        "</commonRoad>", f"{''.join(obstacles)}{problem}</commonRoad>"
    )


def recording(seed=0):
    """Six cars that gather speed. Two recordings share vehicles only if they share the seed."""
    starts = ((30.0 + 25 * (i // 2), 3.5 * (i % 2), 8.0 + i % 2) for i in range(6))
    cars = (moving(10 + i, *start, 10.0, gain=0.2 + 0.1 * seed) for i, start in enumerate(starts))
    return scenario(*cars, to=goal((8, 9)))
