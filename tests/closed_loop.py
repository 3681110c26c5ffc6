"""An ideal arm under a controller, as a user's own loop would run it."""

import numpy as np


def drive(controller, start, seconds, obstacles_at=lambda t: (), until="arrived"):
    """The joint positions, one row more than the steps, and the steps. It ends early at the status `until`."""
    rows, steps = [np.array(start, dtype=float)], []
    for index in range(round(seconds / controller.period)):
        steps.append(controller.step(rows[-1], obstacles_at(index * controller.period)))
        rows.append(rows[-1] + controller.period * steps[-1].dq)
        if steps[-1].status == until:
            break
    return np.array(rows), steps
