"""Obstacle feeds and their filter."""
