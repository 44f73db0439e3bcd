package stuntdb

// ForgetRoutes lets each test declare its own.
func ForgetRoutes() { routes = nil }
