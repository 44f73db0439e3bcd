module stuntdb

go 1.24
