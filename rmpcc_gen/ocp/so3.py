"""Exp and Log of SO(3) on unit quaternions (x, y, z, w), with finite derivatives at zero and at half a turn."""

import casadi as ca

_TINY = 1e-8  # of a squared angle: below it a series is exact to rounding


def inverse(a: ca.SX) -> ca.SX:
    return ca.vertcat(-a[:3], a[3])


def matrix(a: ca.SX) -> ca.SX:
    cross = ca.skew(a[:3])
    return ca.SX.eye(3) + 2 * a[3] * cross + 2 * cross @ cross


def exp(turn: ca.SX) -> ca.SX:
    square = ca.sumsqr(turn)
    angle = ca.sqrt(ca.fmax(square, _TINY))
    sine = ca.if_else(square < _TINY, 0.5 - square / 48, ca.sin(angle / 2) / angle)
    return ca.vertcat(sine * turn, ca.if_else(square < _TINY, 1 - square / 8, ca.cos(angle / 2)))


def log(a: ca.SX) -> ca.SX:
    """The rotation vector, of length at most π."""
    sign = ca.if_else(a[3] < 0, -1, 1)
    square = ca.sumsqr(a[:3])
    sine = ca.sqrt(ca.fmax(square, _TINY))
    return sign * a[:3] * ca.if_else(square < _TINY, 2 + square / 3, 2 * ca.atan2(sine, sign * a[3]) / sine)
