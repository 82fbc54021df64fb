"""Short, checked runs of each kernel and each method, for finding slowdowns between commits."""
