"""The arm: its config, limits, symbolic kinematics and exact geometry."""
