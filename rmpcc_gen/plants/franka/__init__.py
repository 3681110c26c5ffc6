"""The Panda and the FR3. `plant` runs in the control process; `servo` and a client run in a process of their own."""
