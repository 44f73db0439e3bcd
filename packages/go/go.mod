module stuntdbtest

go 1.24
