"""The one home of each basic: Riccati and Lyapunov equations, reachability, solvers and statistics."""
