"""The optimal control problem, in CasADi: dynamics, one file a cost, one file a barrier."""
